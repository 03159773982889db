"""The releases that today's code must work with, and the running of any version in a process of its own."""

import contextlib
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import pytest

from tests.host.cli_runner import HDRCAM, Result, run_cli
from tests.running import running_command

RELEASES = ["6ed57b0"]  # each release adds its commit

CHECKOUT = Path(__file__).resolve().parents[2]
SCRIPTS = Path(__file__).with_name("scripts")
PACKAGES = {
    "core": "hdrcam_core",
    "hls": "hdrcam_hls",
    "overlay": "hdrcam_overlay",
    "firmware": "hdrcam_firmware",
    "sim": "hdrcam_sim",
    "host_tools": "hdrcam",
}


@dataclass(frozen=True)
class Version:
    """The code under `root`, with the libraries that are installed today."""

    root: Path
    commit: str | None = None

    def environment(self):
        return os.environ | {
            "PYTHONPATH": os.pathsep.join(str(self.root / folder) for folder in PACKAGES),
            "PYTHONDONTWRITEBYTECODE": "",  # each start would compile everything again
            "OPENBLAS_NUM_THREADS": "1",  # its idle threads would double the cost of each start
        }

    def hdrcam(self, *arguments, stdin=""):
        if self.commit is None:  # this process has that code already
            return run_cli(*arguments, stdin=stdin)
        return self._run([*HDRCAM, *arguments], stdin)

    def python(self, *arguments):
        return self._run([sys.executable, *arguments])

    @contextlib.contextmanager
    def camera(self, *flags):
        """Yields the address of a small simulated camera, and stops it in good order."""
        with contextlib.ExitStack() as exits:
            with mock.patch.dict(os.environ, self.environment()):
                process, sim = exits.enter_context(running_command("sim", "--port", 0, "--size", "64x48", *flags))
            yield sim["address"]
        assert process.returncode == 0

    def _run(self, command, stdin=""):
        done = subprocess.run(
            list(map(str, command)),
            input=stdin,
            env=self.environment(),
            capture_output=True,
            text=True,
            timeout=120,
        )
        return Result(done.returncode, done.stdout, done.stderr)


TODAY = Version(CHECKOUT)


def unpack(commit, folder):
    """Takes a release from the checkout's history, and makes sure that it is what its processes import."""
    try:
        archive = subprocess.check_output(
            ["git", "-C", CHECKOUT, "archive", commit, "examples", *PACKAGES], stderr=subprocess.PIPE
        )
    except (FileNotFoundError, subprocess.CalledProcessError):
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"git finds no release {commit} here; use a clone with its whole history")
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    release = Version(folder, commit)
    origins = release.python(SCRIPTS / "origins.py", *PACKAGES.values())
    assert origins.json == [str(folder / part / name / "__init__.py") for part, name in PACKAGES.items()]
    return release
