"""Runs a `Machine` for the processes that come and go on it."""

import socket
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from pathlib import Path

from hdrcam_sim.board import SimulatedBoard
from hdrcam_sim.linux.link import SOCKET, answer
from hdrcam_sim.linux.machine import Machine
from hdrcam_sim.options import SimOptions

_STEP_S = 0.01


class Server:
    def __init__(self, options: SimOptions, sysroot: Path) -> None:
        board = SimulatedBoard(options)
        board.paced = True
        self.machine = Machine(board, sysroot)
        self.listener = socket.socket(socket.AF_UNIX)
        unready = sysroot / f"{SOCKET}~"
        self.listener.bind(str(unready))
        unready.chmod(0o600)  # whoever can connect can run code in this process
        self.listener.listen()
        unready.rename(sysroot / SOCKET)

    def serve(self, until: Callable[[], bool] = lambda: False) -> None:
        clients: list[Connection] = []
        while clients or not until():
            readable = wait([self.listener, *clients], None if clients else _STEP_S)
            for client in [client for client in clients if client in readable]:
                try:
                    answer(client, self.machine)
                except (EOFError, OSError):
                    clients.remove(client)
                    client.close()
            if self.listener in readable:
                clients.append(Connection(self.listener.accept()[0].detach()))
            if not readable:
                self.machine.run_alone(_STEP_S)
