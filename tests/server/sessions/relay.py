"""Addresses that outlast a venue, and a network that splits packets and drops connections."""

import asyncio
from contextlib import suppress


class Relay:
    """A connection that comes while there is no venue waits for the next one."""

    def __init__(self, rng=None):
        self.rng = rng  # with none, nothing is split
        self._target = asyncio.get_running_loop().create_future()
        self._tasks = set()

    async def open(self):
        self._server = await asyncio.start_server(self._serve, "127.0.0.1", 0)
        return self._server.sockets[0].getsockname()

    def point_at(self, address):
        self._target.set_result(address)

    def venue_gone(self):
        self._target = asyncio.get_running_loop().create_future()

    def cut(self):
        """Whatever is on its way, in either direction, is lost."""
        for task in self._tasks:
            task.cancel()

    async def close(self):
        self._server.close()
        self.cut()
        await asyncio.gather(*self._tasks)

    async def _serve(self, reader, writer):
        self._tasks.add(asyncio.current_task())
        writers, copies = [writer], []
        with suppress(OSError, asyncio.CancelledError):
            upstream = await asyncio.open_connection(*await asyncio.shield(self._target))
            writers.append(upstream[1])
            ways = ((reader, upstream[1]), (upstream[0], writer))
            copies = [asyncio.create_task(self._copy(*way)) for way in ways]
            await asyncio.wait(copies, return_when=asyncio.FIRST_COMPLETED)
        for each in copies:
            each.cancel()
        for each in writers:
            each.close()
        self._tasks.discard(asyncio.current_task())

    async def _copy(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(self._size()):
                writer.write(data)
                await writer.drain()
                await asyncio.sleep(0)  # the other end reads this much before more comes

    def _size(self):
        return self.rng.choice([1, 2, 7, 50, 300, 2000, 1 << 16]) if self.rng else 1 << 16


class RequestRelay(asyncio.DatagramProtocol):
    """The same for one Mold receiver's requests."""

    target = receiver = None

    def connection_made(self, transport):
        self.transport = transport

    def datagram_received(self, data, sender):
        if len(data) > 20:  # an answer
            self.transport.sendto(data, self.receiver)
        elif self.target is not None:
            self.receiver = sender
            self.transport.sendto(data, self.target)
