"""A bare MoldUDP64 receiver that shares no code with the venue."""

import asyncio
import socket
from struct import pack, unpack_from

from tests.venue import port

from .soup_peer import SESSION


def header(sequence, count, session=SESSION):
    """A heartbeat, an end of session and a request are this alone."""
    return pack(">10sQH", session, sequence, count)


def data(sequence, messages, session=SESSION):
    blocks = b"".join(pack(">H", len(each)) + each for each in messages)
    return header(sequence, len(messages), session) + blocks


def messages_in(packet):
    found, at = [], 20
    while at < len(packet):
        end = at + 2 + unpack_from(">H", packet, at)[0]
        found.append(packet[at + 2 : end])
        at = end
    assert at == len(packet)
    assert len(found) == unpack_from(">H", packet, 18)[0] % 0xFFFF
    return found


def feed_to(host, number):
    """An ITCH port named "feed". Its multicast stays on this machine."""
    return port("feed", "itch", extra=f'mold = {{ destination = "{host}:{number}", ttl = 0 }}')


def request_server(venue):
    address = venue.server.addresses()["ports"]["feed"]["mold_requests"]
    return address["host"], address["port"]


class Receiver(socket.socket):
    def __init__(self, host="127.0.0.1"):
        super().__init__(socket.AF_INET, socket.SOCK_DGRAM)
        self.setblocking(False)
        self.bind((host, 0))
        if host != "127.0.0.1":
            membership = socket.inet_aton(host) + socket.inet_aton("127.0.0.1")
            self.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, membership)
        self.feed = feed_to(*self.getsockname())

    async def packet(self):
        async with asyncio.timeout(10):
            return await asyncio.get_running_loop().sock_recv(self, 65_536)

    async def news(self):
        """The next packet that is not a heartbeat."""
        while (packet := await self.packet())[18:] == b"\0\0":
            pass
        return packet
