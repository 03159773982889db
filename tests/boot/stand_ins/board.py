"""The simulated board, made light enough to leave most of the guest's processor free."""

import sys
import time

import numpy as np

from hdrcam_sim.board import SimulatedBoard
from hdrcam_sim.linux import power_on, server
from hdrcam_sim.options import SimOptions
from hdrcam_sim.scenes.scene import StillScene

SLOW_MOTION = 10


def wait_slowly(board, timeout_s, wait=SimulatedBoard.wait):
    start_s = board.now_s
    raised = wait(board, timeout_s)
    time.sleep(SLOW_MOTION * (board.now_s - start_s))
    return raised


def ramp(_, profile):
    """The built-in scene is slow to emulate, and needs a newer Pillow than Debian's."""
    return StillScene(np.geomspace(2e5, 2e7, profile.width * profile.height).reshape(profile.height, -1))


SimulatedBoard.wait = wait_slowly
SimOptions.scene_for = ramp
server._STEP_S = 0.1  # an idle board's usual pace would take half the guest's processor
sys.exit(power_on.main())
