"""Calls into the board's process, over a socket in its folder."""

import functools
import operator
import time
from multiprocessing.connection import Client, Connection
from pathlib import Path
from typing import Any

from hdrcam_core.errors import HdrcamError

SOCKET = "socket"
_POWER_ON_S, _POLL_S = 300.0, 0.02


class Remote:
    """Stands for the `Machine`, or for a part of it. While one is open, simulated time passes only by its calls."""

    def __init__(self, sysroot: Path, part: str = "") -> None:
        self._sysroot = sysroot
        self._prefix = part and f"{part}."
        self._spare = [self._connect()]

    def __getattr__(self, name: str) -> Any:
        return functools.partial(self._call, self._prefix + name)

    def _call(self, name: str, *arguments: object) -> Any:
        # The garbage collector may free a buffer in the middle of another call.
        connection = self._spare.pop() if self._spare else self._connect()
        connection.send((name, arguments))
        result, error = connection.recv()
        self._spare.append(connection)
        if error:
            raise error
        return result

    def _connect(self) -> Connection:
        """Waits for a board that is still starting."""
        deadline_s = time.monotonic() + _POWER_ON_S
        while not (self._sysroot / SOCKET).exists() and time.monotonic() < deadline_s:
            time.sleep(_POLL_S)
        try:
            return Client(str(self._sysroot / SOCKET))
        except OSError:
            raise HdrcamError(
                f"no board runs in {self._sysroot}; start one with `python -m hdrcam_sim.linux.power_on`"
            ) from None


def answer(connection: Connection, target: object) -> None:
    """Serves one call."""
    name, arguments = connection.recv()
    reply: tuple[Any, Exception | None]
    try:
        reply = (operator.attrgetter(name)(target)(*arguments), None)
    except Exception as error:
        reply = (None, error)
    connection.send(reply)
