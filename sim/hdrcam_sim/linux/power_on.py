"""Run a simulated board in a folder until it is killed. `python -m hdrcam_sim.linux --sysroot DIR` runs on it."""

import argparse
import sys
from pathlib import Path

from hdrcam_core.errors import HdrcamError
from hdrcam_sim.linux.link import Remote
from hdrcam_sim.linux.overlay_files import BASE_BITSTREAM


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m hdrcam_sim.linux.power_on", description=__doc__)
    parser.add_argument("sysroot", type=Path, metavar="DIR", help="empty or absent")
    parser.add_argument("--engine", choices=("model", "rtl"), default="model")
    parser.add_argument("--sensor", default="mt9v034", help="what is wired to the board")
    parser.add_argument("--load-base", action="store_true", help="only load PYNQ's design on the running board")
    options = parser.parse_args()
    try:
        if options.load_base:
            Remote(options.sysroot).begin_load("base.bin", BASE_BITSTREAM)
        else:
            _serve(options)
    except HdrcamError as error:
        print(error, file=sys.stderr)
        return 1
    return 0


def _serve(options: argparse.Namespace) -> None:
    # Imported late, so that --load-base is quick.
    from hdrcam_sim.linux.server import Server
    from hdrcam_sim.options import SimOptions

    options.sysroot.mkdir(parents=True, exist_ok=True)
    if (options.sysroot / "dev").exists():
        raise HdrcamError(f"{options.sysroot} has held a board already; give an empty folder")
    Server(SimOptions(sensor=options.sensor, engine=options.engine), options.sysroot).serve()


if __name__ == "__main__":
    sys.exit(main())
