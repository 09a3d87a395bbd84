"""Other people's software against the venue: Nasdaq's client, itchfeed and Wireshark."""

import asyncio
import json
import os
import shutil
import subprocess
from struct import pack

import pytest
from itch.parser import MessageParser
from nasdaq_protocols import soup

from tests.server.links.mold_peer import Receiver, header, request_server
from tests.server.links.soup_peer import connected, kinds, login, move_clock, packet, quote, trading
from tests.venue import BASE, port, running

from .ouch import ouch42_bytes as v4
from .ouch import ouch50_bytes as v5
from .ouch.random_day import PORTS, VENUE, RandomDay

START_OF_DAY = v4.system_event(b"S", 0)
SELLER = {"side": b"S", "shares": 40}


async def take(session, count):
    async with asyncio.timeout(10):
        return [(await session.receive_msg()).data for _ in range(count)]


@pytest.mark.parametrize(
    ("protocol", "requests", "replies"),
    [
        (
            "ouch42",
            [v4.enter("1"), v4.enter("2", **SELLER), v4.cancel("1")],
            [
                *(v4.accepted("1", 1), v4.accepted("2", 2, **SELLER)),
                *(v4.executed("1", 40, b"A", 3), v4.executed("2", 40, b"R", 3)),
                v4.canceled("1", 60),
            ],
        ),
        (
            "ouch50",
            [v5.enter(1), v5.enter(2, **SELLER), v5.cancel(1)],
            [
                *(v5.accepted(1, 1), v5.accepted(2, 2, **SELLER)),
                *(v5.executed(1, 40, b"A", 3), v5.executed(2, 40, b"R", 3)),
                v5.canceled(1, 60),
            ],
        ),
    ],
)
async def test_nasdaqs_client_logs_in_trades_reconnects_and_replays(protocol, requests, replies):
    async with running(BASE + port("alfa", protocol)) as venue:
        address = venue.address("alfa")
        with pytest.raises(ConnectionRefusedError, match="NOT_AUTHORIZED"):
            await soup.connect_async(address, "ALFA", "wrong")

        first = await soup.connect_async(address, "ALFA", "secret")
        for request in requests[:2]:
            first.send_unseq_data(request)
        assert await take(first, 5) == [START_OF_DAY, *replies[:4]]
        await first.close()

        name = first.session_id.session
        second = await soup.connect_async(address, "ALFA", "secret", name, sequence=4)
        for request in requests:  # the first two are resends
            second.send_unseq_data(request)
        assert await take(second, 3) == replies[2:]
        second.logout()

        third = await soup.connect_async(address, "ALFA", "secret", name, sequence=1)
        assert await take(third, 6) == [START_OF_DAY, *replies]
        await third.close()


async def test_itchfeed_parses_a_day_with_every_message_type_that_we_send():
    async with trading(*PORTS, base=VENUE) as (venue, four, five, _):
        await venue.call("POST", "/v1/symbols/PENY/halt", {"ipo_price": "0.50"})
        await venue.call("POST", "/v1/symbols/PENY/quote-only", {})
        day = RandomDay(1, venue, four, five)
        async for _ in day.steps():
            pass
        fill = next(reply for reply in day.replies[four] if reply[:1] == b"E")
        await venue.call("POST", f"/v1/trades/{int.from_bytes(fill[32:])}/break", {})
        await move_clock(venue, "21:00:00")
        async with connected(venue, "feed", 1) as feed:
            sent = await feed.news()
    assert set(kinds(sent)) == set(b"SRHYKJAFECXDUPQBI")
    file = b"".join(pack(">H", len(each)) + each for each in sent)
    parsed = list(MessageParser().parse_stream(file))
    assert [each.to_bytes() for each in parsed] == sent
    assert {each.stock for each in parsed if hasattr(each, "stock")} == {b"AAPL    ", b"PENY    "}
    times = [each.timestamp for each in parsed]
    assert times == sorted(times)


CLIENT, SERVER = 40_000, 15_000  # the port numbers in a capture
WARNING = 0x600000  # Wireshark's level; it adds a mere note to Mold's end of session


def capture(path, protocol, segments):
    """Write a pcap of raw IPv4. A segment is (whether the client sent it, its transport bytes)."""
    records = [pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 262_144, 101)]
    for number, (outbound, segment) in enumerate(segments):
        ports = pack(">HH", *((CLIENT, SERVER) if outbound else (SERVER, CLIENT)))
        size, loopback = 24 + len(segment), bytes([127, 0, 0, 1])
        ip = pack(">BBHHHBBH4s4s", 0x45, 0, size, number, 0, 64, protocol, 0, loopback, loopback)
        records.append(pack("<IIII", 0, number, size, size) + ip + ports + segment)
    path.write_bytes(b"".join(records))


def tcp_segments(exchanged):
    sent = {True: 1, False: 1}
    for outbound, data in exchanged:
        head = pack(">IIBBHHH", sent[outbound], sent[not outbound], 0x50, 0x18, 65_535, 0, 0)
        sent[outbound] += len(data)
        yield outbound, head + data


def dissect(path, decode_as, *fields):
    """Each field's values, then the sizes of undecoded bytes. Fails on any warning."""
    tshark = shutil.which("tshark")
    if tshark is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("tshark is not installed")
    faults = ("_ws.malformed", "_ws.expert.severity", "data.len")
    wanted = [word for field in (*faults, *fields) for word in ("-e", field)]
    command = [tshark, "-n", "-r", path, "-d", decode_as, "-T", "json", *wanted]
    output = subprocess.run(command, capture_output=True, check=True).stdout
    frames = [frame["_source"]["layers"] for frame in json.loads(output)]
    for frame in frames:
        assert "_ws.malformed" not in frame
        assert all(int(each) < WARNING for each in frame.get("_ws.expert.severity", [])), frame
    return [[x for frame in frames for x in frame.get(field, [])] for field in (*fields, faults[2])]


async def every_ouch42_message():
    extra = 'anti_internalization = { group = "G" }'
    config = BASE + port("alfa", "ouch42", extra=extra) + port("brvo", "ouch42", ["BRVO"])
    async with (
        running(config) as venue,
        connected(venue, "alfa", 1) as a,
        connected(venue, "brvo", 1) as b,
    ):
        await b.send(v4.enter("1", **SELLER))
        for request in (
            v4.enter("1", shares=500),
            v4.enter("2", b"", **SELLER),
            v4.replace("1", "3", shares=600),
            v4.modify("3", b"B", 700),
            v4.cancel("3"),
            v4.enter("4", stock=b"NOPE"),
            v4.enter("5", cross=b"C", tif=0),
        ):
            await a.send(request)
        await venue.call("POST", "/v1/trades/3/break", {})
        await quote(venue, "10.99", "11.01")
        await move_clock(venue, "15:51:00")
        await a.send(v4.cancel("5", 10))
        await a.send(v4.cancel("5"))
        a.write(packet(b"R"))
        assert await a.packet() == b"H"
        await venue.call("POST", "/v1/reset", {})
        assert await a.reply() == b"Z"
        async with connected(venue, "alfa") as stranger:
            stranger.write(login("nobody"))
            await stranger.packet()
    return a.exchanged + stranger.exchanged


async def test_wireshark_dissects_soup_and_ouch42(tmp_path):
    exchanged = await every_ouch42_message()
    capture(tmp_path / "ouch.pcap", 6, tcp_segments(exchanged))
    packets, messages, prices, matches, undecoded = dissect(
        *(tmp_path / "ouch.pcap", f"tcp.port=={SERVER},soupbintcp"),
        *(
            "soupbintcp.packet_type",
            "ouch.packet_type",
            "ouch.execution_price",
            "ouch.match_number",
        ),
    )
    assert "".join(each.strip("'") for each in packets) == "".join(chr(x[2]) for _, x in exchanged)
    assert {data[3:4] for _, data in exchanged if data[2:3] == b"S"} == {
        bytes([letter]) for letter in b"SAUCDEBJPITM"
    }
    assert len(messages) == sum(data[2:3] in b"SU" for _, data in exchanged)
    # One fill and its break, and the two sides of a prevented trade.
    assert (prices, matches, undecoded) == (["110000"] * 3, ["3"] * 2, [])


def test_wireshark_does_notice_a_malformed_packet(tmp_path):
    short = header(1, 2) + b"\0\x20cut"
    capture(tmp_path / "bad.pcap", 17, [(False, pack(">HH", 8 + len(short), 0) + short)])
    with pytest.raises(AssertionError):
        dissect(tmp_path / "bad.pcap", f"udp.port=={SERVER},moldudp64")


async def test_wireshark_dissects_mold(tmp_path):
    with Receiver() as receiver:
        async with trading(port("alfa", "ouch42"), base=BASE + receiver.feed) as (venue, a):
            datagrams = [await receiver.packet()]
            await a.send(v4.enter("1"), v4.enter("2"))
            datagrams += [await receiver.news(), await receiver.packet()]
            receiver.sendto(header(3, 2), request_server(venue))
            datagrams.append(await receiver.news())
        datagrams.append(await receiver.news())
    segments = [(False, pack(">HH", 8 + len(each), 0) + each) for each in datagrams]
    capture(tmp_path / "mold.pcap", 17, segments)
    sessions, sequences, counts, numbers, _ = dissect(
        *(tmp_path / "mold.pcap", f"udp.port=={SERVER},moldudp64"),
        *("moldudp64.session", "moldudp64.sequence", "moldudp64.count", "moldudp64.msgseq"),
    )
    assert sessions == ["2603020001"] * 5
    assert list(map(int, sequences)) == [1, 12, 14, 3, 14]
    assert list(map(int, counts)) == [11, 2, 0, 2, 65_535]
    assert list(map(int, numbers)) == [*range(1, 14), 3, 4]
