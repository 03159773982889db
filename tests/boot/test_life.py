"""What happens to a board in its life, through the unchanged deploy.sh and unit. The tests share one guest."""

import json
import random
import re
import time

import pytest

from tests.board.lasting_board import UNHARMED
from tests.boot.guest import BOOT_STEPS, PATIENCE_S, SETTINGS
from tests.running import wait_for

pytestmark = [pytest.mark.boot, pytest.mark.timeout(4 * PATIENCE_S)]
PYNQ_RECORD = "/usr/local/share/pynq-venv/lib/*/site-packages/pynq/pl_server/global_pl_state.json"


@pytest.fixture
def chance(request):
    return random.Random(request.node.name)


def overlay_at(guest, link):
    return guest.run(f"cat /opt/hdrcam/{link}/overlay/hdrcam.dtbo")


def running_overlay(guest):
    return guest.run("cat /proc/$(systemctl show --property=MainPID --value hdrcam)/cwd/overlay/hdrcam.dtbo")


def boot_steps_ended_us(guest):
    return [int(guest.unit(name)["ExecMainExitTimestampMonotonic"]) for name in BOOT_STEPS]


def assert_the_camera_started_last(guest):
    assert guest.streamed_settings() == SETTINGS
    unit, ended_us = guest.unit(), boot_steps_ended_us(guest)
    assert 0 < min(ended_us) <= max(ended_us) <= int(unit["ExecMainStartTimestampMonotonic"])
    assert (unit["NRestarts"], guest.board()["design"], guest.board()["loads"]) == ("0", "hdrcam", 2)


def cut_power_and_boot(guest, steps_s=(0, 0)):
    guest.run("echo not synced >/var/canary")
    guest.cut_power()
    guest.power_on(steps_s)
    assert guest.run("cat /var/canary || true; rm -f /var/canary") == ""


def end_the_firmware(guest, signal):
    """Returns the journal of its end, once it streams again."""
    instance, board, ended_us = guest.camera().status()["instance"], guest.board(), boot_steps_ended_us(guest)
    run = guest.unit()
    guest.run(f"kill -{signal} {run['MainPID']}")
    assert guest.streamed_settings(other_than=instance) == SETTINGS
    assert boot_steps_ended_us(guest) == ended_us
    assert guest.board().items() >= (UNHARMED | {"allocated_bytes": board["allocated_bytes"]}).items()
    assert guest.unit()["NFileDescriptorStore"] == "1"
    return guest.run(f"journalctl --output=cat INVOCATION_ID={run['InvocationID']}")


def test_a_deployed_camera_streams_and_keeps_its_token_secret(guest):
    assert guest.streamed_settings() == SETTINGS
    token = guest.run("cat /etc/hdrcam/token")
    assert token not in guest.run("journalctl; ps -eww -o args")
    assert (guest.run("stat -c %a:%U /etc/hdrcam/token"), guest.config.stat().st_mode & 0o77) == ("600:root", 0)
    assert guest.run("find /tmp -name 'hdrcam*'") == ""


def test_after_a_reboot_the_camera_waits_for_a_slow_bootpy(guest, chance):
    guest.reboot(steps_s=(chance.uniform(8, 12), 0))
    assert_the_camera_started_last(guest)


def test_a_killed_firmware_comes_back(guest, chance):
    time.sleep(chance.uniform(0, 1))
    assert "status=9/KILL" in end_the_firmware(guest, "KILL")


def test_the_watchdog_ends_a_hang(guest):
    assert "Failed with result 'watchdog'" in end_the_firmware(guest, "USR1")


def test_three_updates_with_the_same_bitstream_leave_two_releases(guest):
    for name in ("second", "third", "fourth"):
        output = guest.deploy("--overlay", guest.overlay(name))
        assert ("is streaming" in output, guest.run("cat /etc/hdrcam/token") in output) == (True, False)
        assert (running_overlay(guest), guest.streamed_settings()) == (name, SETTINGS)
    assert (overlay_at(guest, "current"), overlay_at(guest, "previous")) == ("fourth", "third")
    assert len(guest.run("ls /opt/hdrcam/releases").split()) == 2
    assert guest.run("ls /run/systemd/system.control") == ""
    assert guest.unit()["FragmentPath"] == "/etc/systemd/system/hdrcam.service"


def test_a_roll_back_outlasts_a_power_cut_just_after_it(guest, chance):
    if not guest.run("find /opt/hdrcam -maxdepth 1 -name previous"):
        guest.deploy("--overlay", guest.overlay("newer"))
    newer, older = overlay_at(guest, "current"), overlay_at(guest, "previous")
    guest.deploy("--rollback")
    assert (running_overlay(guest), guest.streamed_settings()) == (older, SETTINGS)
    cut_power_and_boot(guest, steps_s=(0, chance.uniform(8, 12)))
    assert_the_camera_started_last(guest)
    assert (running_overlay(guest), overlay_at(guest, "previous")) == (older, newer)


def test_a_release_that_crashes_is_explained_and_rolled_back_early(guest):
    before, damaged = running_overlay(guest), guest.overlay("damaged")
    (damaged / "hdrcam.hwh").write_text("<EDKSYSTEM")
    # Waiting this out would take longer than the test may.
    output = guest.deploy("--overlay", damaged, f"--wait={10 * PATIENCE_S}", status=1)
    assert re.search(r"deploy\.sh: .* stops at start \(hdrcam-firmware: cannot load .*Rolled back to \S+\n", output)
    assert (running_overlay(guest), guest.streamed_settings()) == (before, SETTINGS)


def test_a_power_cut_during_a_bad_update_leaves_the_release_before(guest, chance):
    before = running_overlay(guest)
    with guest.deploying("--overlay", guest.overlay("frameless", working=False)) as deploy:
        assert any(line.startswith("Switching") for line in deploy.stdout)
        started = "cat /proc/$(systemctl show -p MainPID --value hdrcam)/cwd/overlay/hdrcam.dtbo || sleep 1"
        wait_for(lambda: guest.run(started) == "frameless", PATIENCE_S)
        time.sleep(chance.uniform(0, 5))
        guest.run("sync")  # the worst case: all that the update has done so far is on the card
        cut_power_and_boot(guest)
        assert deploy.wait(PATIENCE_S) == 1
    assert (guest.streamed_settings(), running_overlay(guest)) == (SETTINGS, before)


def test_a_power_cut_during_a_save_leaves_the_old_settings_or_the_new(guest, chance):
    new = SETTINGS | {"max_captures": 3}
    # A save syncs each of two copies and their folder. Before the third sync, only the spare copy is new.
    guest.run(f"echo {chance.randrange(1, 4)} >/run/syncs-left; kill -USR2 {guest.unit()['MainPID']}")
    wait_for(lambda: not guest.run("find /run -maxdepth 1 -name syncs-left"), PATIENCE_S)
    guest.camera().set(new)
    wait_for(lambda: guest.run("find /run -maxdepth 1 -name card-stalled"), PATIENCE_S)
    cut_power_and_boot(guest)
    assert guest.streamed_settings() in (SETTINGS, new)
    guest.set(SETTINGS)


def test_a_stop_after_a_kill_halts_the_logic_and_frees_its_buffers(guest):
    guest.run(f"kill -KILL {guest.unit()['MainPID']}; systemctl stop hdrcam")
    wait_for(lambda: guest.board()["allocated_bytes"] == 0, PATIENCE_S)
    assert guest.board().items() >= (UNHARMED | {"running": False, "device_tree": False}).items()
    assert guest.unit()["NFileDescriptorStore"] == "0"
    guest.run("systemctl start --no-block hdrcam")
    assert guest.streamed_settings() == SETTINGS


def test_opening_a_sysfs_attribute_to_write_moves_its_time(guest):
    """That is how the firmware notices another program's load of the logic."""
    before, after = guest.run("cd /sys/class/net/lo; stat -c %.Y mtu; sleep 1; : >mtu; stat -c %.Y mtu").split()
    assert float(after) > float(before)


def test_a_notebook_can_load_an_overlay_after_uninstalling(guest):
    assert json.loads(guest.run(f"cat {PYNQ_RECORD}"))["bitfile_name"].startswith("/opt/hdrcam/")
    guest.deploy("--uninstall")
    assert guest.run("find /opt /etc /run/systemd/system* -name '*hdrcam*'") == ""
    assert {"settings.json", "calibration.json"} <= set(guest.run("ls /var/lib/hdrcam").split())
    guest.run("PYTHONPATH=/stand-ins/lib /usr/local/share/pynq-venv/bin/python3 /stand-ins/notebook.py")
    assert guest.board().items() >= (UNHARMED | {"design": "base", "allocated_bytes": 0}).items()
