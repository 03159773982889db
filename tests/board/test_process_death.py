"""However the firmware ends, the logic writes no memory that was given back, and none is lost."""

import random
import subprocess
import sys
import time

from tests.board.lasting_board import AT_REST, UNHARMED, Unit
from tests.running import wait_for


def kill_at_random(process, seed):
    time.sleep(random.Random(seed).uniform(0, 0.2))
    process.kill()
    process.wait()


def stall(board):
    board.call("set_fault", "memory_stalled", True)
    wait_for(lambda: "the pipeline is stalled" in board.log.read_text())


def stall_and_stop(unit):
    stall(unit.board)
    unit.main.terminate()
    assert unit.main.wait(60) == 1
    assert "the buffers stay allocated" in unit.board.log.read_text()


def test_without_the_descriptor_store_a_kill_lets_the_logic_write_freed_memory(board):
    kill_at_random(Unit(board, FileDescriptorStoreMax=0).start(), seed=0)
    assert board.after_a_while("allocated_bytes", "written_after_free") == {
        "allocated_bytes": 0,
        "written_after_free": True,
    }


def test_the_buffers_outlive_a_kill_and_a_crash_and_go_once_the_logic_is_halted(board):
    unit = Unit(board)
    unit.start()
    held = board.status("allocated_bytes") | UNHARMED
    kill_at_random(unit.main, seed=1)
    assert board.after_a_while("running", *held) == held | {"running": True}
    assert (unit.stop_post(), unit.store) == (0, [])
    assert board.after_a_while("device_tree", *AT_REST) == AT_REST | {"device_tree": False}

    unit.start()
    board.call("set_fault", "registers", None)  # every read raises what the firmware does not expect
    assert (unit.main.wait(60), "Traceback" in board.log.read_text()) == (1, True)
    assert board.after_a_while(*held) == held
    assert unit.stop() == 0
    assert board.after_a_while("loads", *AT_REST) == AT_REST | {"loads": 2}


def test_logic_that_never_goes_idle_keeps_its_buffers_until_it_is_programmed_again(board):
    unit = Unit(board)
    unit.start()
    held = board.status("allocated_bytes") | UNHARMED
    stall_and_stop(unit)
    (board.sysroot / "lib/firmware/hdrcam.bin").unlink()
    assert unit.stop_post() == 1
    assert board.after_a_while(*held) == held

    unit.start()
    assert (board.after_a_while(*held), len(unit.store)) == (held, 1)
    stall_and_stop(unit)
    assert unit.stop() == 0
    assert board.after_a_while("loads", *AT_REST) == AT_REST | {"loads": 3}


def test_outside_the_unit_a_child_process_does_the_same(board):
    process = board.stream()
    stall(board)  # or the child could halt the logic before Linux has closed the firmware's files
    kill_at_random(process, seed=2)
    wait_for(lambda: not board.status()["allocated_bytes"])
    assert board.after_a_while("device_tree", *AT_REST) == AT_REST | {"device_tree": False}


def test_halting_needs_neither_pynq_nor_numpy():
    code = "import sys, hdrcam_firmware.board.keeper; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"hdrcam_firmware.board.halt", "numpy", "pynq"} & set(modules) == {"hdrcam_firmware.board.halt"}
