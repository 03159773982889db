"""The firmware's side of sd_notify(3): ready, alive, and descriptors to keep. Does nothing outside systemd."""

import array
import contextlib
import math
import os
import select
import socket
import time
from collections.abc import Sequence

_FEEDS_PER_TIMEOUT = 4
_PATIENCE_S = 10.0
_FIRST_INHERITED = 3


class Notifier:
    def __init__(self) -> None:
        self._feed_period_s = float(os.environ.get("WATCHDOG_USEC", math.inf)) / 1e6 / _FEEDS_PER_TIMEOUT
        self._next_feed_s = 0.0 if math.isfinite(self._feed_period_s) else math.inf

    def ready(self) -> None:
        self._tell("READY=1")

    def stopping(self) -> None:
        self._tell("STOPPING=1")

    def feed_watchdog(self) -> None:
        """Cheap enough to call for every frame."""
        now_s = time.monotonic()
        if now_s >= self._next_feed_s:
            self._next_feed_s = now_s + self._feed_period_s
            self._tell("WATCHDOG=1")

    def _tell(self, message: str) -> None:
        # A busy or restarting systemd must not hold up the capture loop.
        with contextlib.suppress(OSError):
            _send(message, timeout_s=0)


def is_listening() -> bool:
    return bool(os.environ.get("NOTIFY_SOCKET"))


def store_descriptors(name: str, descriptors: Sequence[int]) -> None:
    """systemd keeps them across restarts, and when the unit stops, until its ExecStopPost has ended."""
    _send(f"FDSTORE=1\nFDNAME={name}\nFDPOLL=0", descriptors)


def drop_descriptors(name: str) -> None:
    """Returns once systemd has closed them."""
    _send(f"FDSTOREREMOVE=1\nFDNAME={name}")
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as barrier:
        with os.fdopen(writing, "wb"):
            _send("BARRIER=1", [writing])
        select.select([barrier], [], [], _PATIENCE_S)


def drop_inherited_descriptors(name: str) -> None:
    """What is in the store at a start is also passed to the new process."""
    if os.environ.get("LISTEN_PID") == str(os.getpid()):
        for descriptor, given in enumerate(os.environ.get("LISTEN_FDNAMES", "").split(":"), _FIRST_INHERITED):
            if given == name:
                os.close(descriptor)
        drop_descriptors(name)


def _send(message: str, descriptors: Sequence[int] = (), timeout_s: float = _PATIENCE_S) -> None:
    if address := os.environ.get("NOTIFY_SOCKET"):
        rights = [(socket.SOL_SOCKET, socket.SCM_RIGHTS, array.array("i", descriptors))] if descriptors else []
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
            channel.settimeout(timeout_s)
            channel.connect("\0" + address[1:] if address.startswith("@") else address)
            channel.sendmsg([message.encode()], rights)
