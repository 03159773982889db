"""The HTTP server: control API and frame stream on one port, in a thread of its own."""

import asyncio
import logging
import os
import socket
import threading
from concurrent.futures import ThreadPoolExecutor

from aiohttp import web

from hdrcam_core.errors import HdrcamError
from hdrcam_firmware.server.access import check_listener
from hdrcam_firmware.server.connection import Connection
from hdrcam_firmware.server.routes import Api
from hdrcam_firmware.server.served import ServedCamera

__all__ = ["Server"]

# aiohttp quotes a garbled request in its log, token and all, and strangers could fill the card that way.
_SILENT = logging.Logger("unheard", logging.CRITICAL + 1)
_CLOSE_S = 2.0


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, OverflowError, ValueError) as error:
        number = getattr(error, "errno", None) or 0
        reason = os.strerror(number) if number > 0 else error
        raise HdrcamError(f"cannot listen on {host}:{port}: {reason}; choose another address or port") from None


class Server:
    """Listens once made, and answers between `start` and `close`."""

    def __init__(self, camera: ServedCamera, host: str, port: int, token: str | None) -> None:
        check_listener(host, token)
        self._listener = _listen(host, port)
        self.port: int = self._listener.getsockname()[1]
        self._senders = ThreadPoolExecutor(camera.hub.max_clients, "stream")
        self._api = Api(camera, token, self._senders)
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        self._thread = threading.Thread(target=self._run, name="server", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """When this returns, no thread is reading a ring slot."""
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._closing.set)
            self._thread.join()
        self._senders.shutdown()
        self._listener.close()
        self._loop.close()

    def _run(self) -> None:
        self._loop.run_until_complete(self._serve())

    async def _serve(self) -> None:
        runner = web.AppRunner(self._api.application(), access_log=None, logger=_SILENT, auto_decompress=False)
        await runner.setup()
        http, connections = runner.server, list[Connection]()
        assert http
        server = await self._loop.create_server(lambda: Connection(http(), connections), sock=self._listener)
        await self._closing.wait()
        server.close()
        for connection in list(connections):
            connection.abort()
        # Each handler ends once its connection has, and a stream's must not be cancelled while it holds a slot.
        if tasks := asyncio.all_tasks() - {asyncio.current_task()}:
            await asyncio.wait(tasks, timeout=_CLOSE_S)
        await runner.cleanup()
