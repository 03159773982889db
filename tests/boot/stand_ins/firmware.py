"""The firmware's entry point on the simulated board, with two faults that a test sets off by signals."""

import gc
import itertools
import os
import signal
import sys
import time
from pathlib import Path

from hdrcam_sim.linux.__main__ import main


def hang(*_):
    while True:
        time.sleep(1)


def stall_the_card(*_):
    """The card completes as many more syncs as /run/syncs-left says, and then none."""
    syncs_left, count, fsync = int(Path("/run/syncs-left").read_text()), itertools.count(), os.fsync

    def stalling_fsync(descriptor):
        if next(count) == syncs_left:
            Path("/run/card-stalled").touch()
            hang()
        fsync(descriptor)

    os.fsync = stalling_fsync
    Path("/run/syncs-left").unlink()


gc.set_threshold(50_000)  # collecting during the imports is slow to emulate
signal.signal(signal.SIGUSR1, hang)
signal.signal(signal.SIGUSR2, stall_the_card)
sys.exit(main())
