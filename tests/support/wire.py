"""A TCP relay on loopback, whose connections a test can cut."""

import asyncio
from contextlib import asynccontextmanager, suppress


class Wire:
    def __init__(self, port):
        self._port = port
        self._writers = set()
        self.is_cut = False

    @asynccontextmanager
    async def running(self):
        async with await asyncio.start_server(self._relay, "127.0.0.1", 0) as server:
            self.url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
            try:
                yield self
            finally:
                self.cut()

    def cut(self):
        """Drops every connection, with whatever is on its way, and each new one until `restore`."""
        self.is_cut = True
        for writer in self._writers:
            writer.transport.abort()

    def restore(self):
        self.is_cut = False

    async def _relay(self, reader, writer):
        with suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._port)
            self._writers |= {writer, far_writer}
            if self.is_cut:
                self.cut()
            await asyncio.gather(_copy(reader, far_writer), _copy(far_reader, writer))
            self._writers -= {writer, far_writer}
        writer.close()


async def _copy(reader, writer):
    with suppress(OSError, RuntimeError):
        while data := await reader.read(2**16):
            writer.write(data)
            await writer.drain()
    writer.close()
