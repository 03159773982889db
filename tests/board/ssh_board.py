"""A board that is a folder behind a real sshd on loopback. Its firmware runs on the simulator."""

import contextlib
import getpass
import os
import shutil
import subprocess
import sys
from pathlib import Path

from hdrcam_sim.linux.overlay_files import write_overlay
from tests.board.small_sensor import write_profile
from tests.running import free_port, wait_for

CHECKOUT = Path(__file__).parents[2]

# The unit's variables that it drops name the real board's driver library, and a file in this computer's /run.
PYTHON = f"""#!/bin/sh
unset XILINX_XRT HDRCAM_LOGIC_RECORD
[ "$2" = hdrcam_firmware.main ] && shift 2 && exec {sys.executable} -m hdrcam_sim.linux "$@"
exec {sys.executable} "$@"
"""
# Counts the board's commands, and drops the link shortly after the chosen one has begun.
GATE = """#!/bin/bash
echo "$SSH_ORIGINAL_COMMAND" >>"$HDRCAM_ROOT/commands"
if [ "$(wc -l <"$HDRCAM_ROOT/commands")" = "$(cat "$HDRCAM_ROOT/cut")" ]; then
    session=$PPID
    case $SSH_ORIGINAL_COMMAND in
    *install.py*) (sleep 0.7; kill -9 $session) & ;;
    tar*) head -c 100000 | bash -c "$SSH_ORIGINAL_COMMAND"; kill -9 $session; exit ;;
    *) kill -9 $session; exit ;;
    esac
fi
exec bash -c "$SSH_ORIGINAL_COMMAND"
"""


def write_program(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def marked_overlay(folder, name, working=True):
    """All that work have the same .bit. The .dtbo holds the name, and so makes each a release of its own."""
    (folder / name).mkdir(exist_ok=True)
    bitstream = write_overlay(folder / name)
    bitstream.with_suffix(".dtbo").write_text(name)
    if not working:
        bitstream.write_text("another design")
    return bitstream.parent


class SshBoard:
    def __init__(self, folder):
        self.folder, self.root = folder, folder / "root"
        self.port, self.ssh_port = free_port(), free_port()
        self.config = folder / "hdrcam.toml"
        self.profile = write_profile(folder)
        write_program(self.root / "usr/local/share/pynq-venv/bin/python3", PYTHON)
        write_program(folder / "bin/gate", GATE)
        write_program(folder / "bin/sudo", '#!/bin/sh\nexec "$@"\n')
        shutil.copy(Path(__file__).with_name("stand_ins") / "systemctl", folder / "bin")
        self.cut_at(0)

    def overlay(self, name, working=True):
        return marked_overlay(self.folder, name, working)

    def cut_at(self, command):
        (self.root / "cut").write_text(str(command))
        (self.root / "commands").write_text("")

    def running_overlay(self):
        return (self.root / "opt/hdrcam/current/overlay/hdrcam.dtbo").read_text()

    def deploy(self, *flags):
        own = [
            "--ssh-config",
            self.folder / "ssh_config",
            "--listen=127.0.0.1",
            f"--port={self.port}",
            "--wait=60",
            "--sensor",
            self.profile,
        ]
        return subprocess.run(
            [CHECKOUT / "deploy.sh", *own, *flags, f"{getpass.getuser()}@board"],
            env=os.environ | {"HDRCAM_CONFIG": str(self.config)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            check=False,
        )

    @contextlib.contextmanager
    def serving(self):
        folder = self.folder
        for key in ("host_key", "user_key"):
            subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", folder / key], check=True)
        (folder / "known_hosts").write_text(f"[127.0.0.1]:{self.ssh_port} {(folder / 'host_key.pub').read_text()}")
        (folder / "ssh_config").write_text(
            f"HostName 127.0.0.1\nPort {self.ssh_port}\nIdentityFile {folder}/user_key\nIdentitiesOnly yes\n"
            f"UserKnownHostsFile {folder}/known_hosts\nBatchMode yes\n"
        )
        (folder / "sshd_config").write_text(
            f"ListenAddress 127.0.0.1:{self.ssh_port}\nHostKey {folder}/host_key\nPidFile none\nStrictModes no\n"
            f"AuthorizedKeysFile {folder}/user_key.pub\nPasswordAuthentication no\nUsePAM no\n"
            f"SetEnv HDRCAM_ROOT={self.root} PATH={folder}/bin:/usr/bin:/bin\nForceCommand {folder}/bin/gate\n"
        )
        if os.geteuid() == 0:
            Path("/run/sshd").mkdir(exist_ok=True)
        log = folder / "sshd.log"
        with subprocess.Popen(["/usr/sbin/sshd", "-D", "-f", folder / "sshd_config", "-E", log]) as sshd:
            try:
                wait_for(lambda: log.exists() and "listening" in log.read_text())
                yield self
            finally:
                sshd.terminate()
                subprocess.run(
                    [folder / "bin/systemctl", "stop"], env=os.environ | {"HDRCAM_ROOT": str(self.root)}, check=True
                )
