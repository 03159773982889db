"""The firmware shares the logic, and pynq's record of it, with notebooks and with its own earlier releases."""

import json
import os
import random
import shutil
import time

import pytest

from hdrcam_firmware.board.buses import LinuxI2c, LinuxSpi
from hdrcam_firmware.board.fpga_manager import MANAGER, FpgaManager
from hdrcam_firmware.board.tenancy import OverlayReplaced, Tenancy
from hdrcam_sim.linux.overlay_files import BASE_BITSTREAM, write_overlay
from tests.board.lasting_board import AT_REST, Unit


def run_release(board, folder):
    """Returns the file in which pynq has recorded the load."""
    folder.mkdir(exist_ok=True)
    process = board.stream(f"--overlay={write_overlay(folder)}")
    process.terminate()
    assert process.wait(60) == 0
    (record,) = board.sysroot.glob("pynq/global_pl_state*.json")
    return record


def test_a_release_loads_whatever_pynq_has_recorded_of_the_last(board, tmp_path):
    record = run_release(board, tmp_path / "first")
    never_drains = {"manager": {"name": "manager", "base_addr": 0xA000_0000}}
    record.write_text(json.dumps(json.loads(record.read_text()) | {"shutdown_ips": never_drains}))
    run_release(board, tmp_path / "second")
    assert "Timeout for shutdown manager" in board.log.read_text(), "the last overlay was not asked to drain"

    shutil.rmtree(tmp_path / "first")
    run_release(board, tmp_path / "second")
    assert json.loads(record.read_text())["bitfile_name"] == str(tmp_path / "second/hdrcam.bit")

    record.write_text(record.read_text()[:20])  # as after a power cut
    run_release(board, tmp_path / "second")
    assert board.after_a_while("device_tree", *AT_REST) == AT_REST | {"device_tree": False}


@pytest.mark.parametrize(
    ("load", "image", "design"),
    [
        ("begin_load", BASE_BITSTREAM, "base"),
        ("load_during_wait", BASE_BITSTREAM, "base"),
        ("begin_load", None, "hdrcam"),
    ],
    ids=["begun", "done", "failed"],
)
def test_the_firmware_leaves_the_bus_and_stays_away_when_a_notebook_loads_an_overlay(board, load, image, design):
    unit = Unit(board)
    unit.start()
    time.sleep(random.Random(design).uniform(0, 0.2))
    board.call(load, "base.bin", image)
    assert str(unit.main.wait(60)) == unit.settings["RestartPreventExitStatus"]
    assert "another program has loaded an overlay" in board.log.read_text()
    assert unit.stop() == 0
    status = board.after_a_while("design", *AT_REST)
    # Drivers that are bound when another design arrives cannot be removed without touching it.
    assert status | {"loads_under_drivers": 0} == AT_REST | {"design": design}


@pytest.mark.parametrize(("bus", "arguments"), [(LinuxI2c, (0x48, b"\0")), (LinuxSpi, (b"\0",))])
def test_a_bus_controller_is_not_used_once_a_load_has_begun(tmp_path, bus, arguments):
    firmware = tmp_path / MANAGER / "firmware"
    firmware.parent.mkdir(parents=True)
    firmware.touch()
    tenancy = Tenancy(FpgaManager(tmp_path))
    os.utime(firmware, ns=(0, 0))
    with pytest.raises(OverlayReplaced):
        bus(lambda: tmp_path / "node", tenancy.check).transfer(*arguments)
