import fcntl
import subprocess

import pytest

from hdrcam import Camera
from tests.board.ssh_board import CHECKOUT, SshBoard

pytestmark = pytest.mark.system


@pytest.fixture
def board(tmp_path, monkeypatch):
    with SshBoard(tmp_path).serving() as board:
        monkeypatch.setenv("HDRCAM_CONFIG", str(board.config))
        yield board


def succeed(done):
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_dry_run_changes_nothing(board):
    assert "Nothing was changed" in succeed(board.deploy("--dry-run", "--overlay", board.overlay("first")))
    assert not (board.root / "opt").exists()


def test_a_release_that_answers_but_makes_no_frames_is_rolled_back(board):
    succeed(board.deploy("--overlay", board.overlay("first")))
    failed = board.deploy("--overlay", board.overlay("broken", working=False), "--wait=25")
    assert (failed.returncode, "identity" in failed.stderr, "Rolled back" in failed.stderr) == (1, True, True)
    assert (board.running_overlay(), Camera("board").grab().pixels.shape) == ("first", (48, 64))


def test_a_link_cut_at_any_step_leaves_a_working_camera(board):
    succeed(board.deploy("--overlay", board.overlay("old")))
    steps, new = len((board.root / "commands").read_text().splitlines()), board.overlay("new")
    assert steps == 8  # the last only tidies up
    for step in range(1, steps):
        board.cut_at(step)
        cut = board.deploy("--overlay", new)
        assert cut.returncode != 0, step
        assert cut.stderr.splitlines()[-1].startswith("deploy.sh: "), cut.stderr
        with (board.root / "opt/hdrcam/lock").open() as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
        assert (board.running_overlay(), Camera("board").grab().pixels.shape) == (
            "old" if step < 6 else "new",
            (48, 64),
        )
    board.cut_at(0)
    assert "already running" in succeed(board.deploy("--overlay", new))


@pytest.mark.parametrize("arguments", [[], ["-oProxyCommand=x"], ["user@host;x"], ["--wait"], ["a@b", "c@d"]])
def test_wrong_arguments_stop_before_any_connection(arguments):
    done = subprocess.run([CHECKOUT / "deploy.sh", *arguments], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)


def test_systemd_accepts_the_unit(tmp_path):
    unit = (CHECKOUT / "firmware/hdrcam_firmware/deploy/hdrcam.service").read_text()
    (tmp_path / "hdrcam.service").write_text(unit.replace("/usr/local/share/pynq-venv/bin/python3", "/bin/true"))
    done = subprocess.run(
        ["systemd-analyze", "verify", tmp_path / "hdrcam.service"], capture_output=True, text=True, check=False
    )
    assert (done.returncode, done.stderr) == (0, "")
