"""Loads the base overlay through pynq, as a notebook does."""

from pathlib import Path

import pynq

from hdrcam_sim.linux.device import SimulatedDevice
from hdrcam_sim.linux.kernel import Kernel
from hdrcam_sim.linux.link import Remote

sysroot = Path("/run/board")
SimulatedDevice(Remote(sysroot), Kernel(sysroot, ports=None)).activate(state_in_pynq=True)
pynq.Overlay("/stand-ins/base/hdrcam.bit")
