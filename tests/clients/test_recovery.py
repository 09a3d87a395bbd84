"""Logins, lost connections and new sessions."""

import asyncio
import socket
from struct import pack

import pytest
from nasdaq_protocols import soup as nasdaq

from crossbook.clients import Disconnected, LoginRefused, Ouch42Client, ProtocolError
from tests.clients.scripted import about_42, accepted_42, executed_42, token

START_OF_DAY = b"S" + bytes(8) + b"S"


async def buy(client, id):
    await client.enter("buy", 100, "AAPL", "11.00", id=id)


async def resent(scripted, client, peer, sequence):
    """Drop the connection, and return the type and token of each request that comes again."""
    peer.close()
    peer = await scripted.login("DAY1", sequence)
    peer.accept(sequence=sequence)
    await client.trade_now("END")
    requests = []
    while (message := await peer.message()) != b"N" + token("END"):
        requests.append(message[:15].decode().strip())
    return requests


@pytest.mark.parametrize(
    ("code", "cause"), [("A", "wrong username or password"), ("S", "not available")]
)
async def test_a_refused_login(scripted, code, cause):
    connecting = asyncio.create_task(scripted.client(Ouch42Client).connect())
    (await scripted.login("", 0)).write(b"J" + code.encode())
    with pytest.raises(LoginRefused, match=f"ALFA01: .*{cause}") as refusal:
        await connecting
    assert refusal.value.reason == code


async def test_a_first_connection_is_not_retried():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        client = Ouch42Client(*unused.getsockname(), "ALFA01", "secret")
        with pytest.raises(Disconnected, match=f"127.0.0.1:{client.port}: .*Errno"):
            await client.connect()
    assert "secret" not in repr(client)
    with pytest.raises(Disconnected):
        await buy(client, "A")


async def test_a_login_that_gets_no_answer(scripted):
    with pytest.raises(Disconnected, match="login"):
        await scripted.client(Ouch42Client, timeout=0.05).connect()


async def test_heartbeats_go_by_themselves(scripted):
    peer = await scripted.connect(scripted.client(Ouch42Client))
    assert await peer.packet() == b"R"


async def test_a_silent_venue_counts_as_lost(scripted):
    client = scripted.client(Ouch42Client, idle_timeout=0.05, reconnect=False)
    await scripted.connect(client)
    with pytest.raises(Disconnected, match="idle timeout"):
        await client.receive(5)


async def test_resumes_at_the_first_message_not_received(scripted):
    client = scripted.client(Ouch42Client)
    peer = await scripted.connect(client, sequence=10)
    peer.send(accepted_42("A"))
    peer.writer.write(b"\0\x29SE")  # the start of an execution
    peer.close()
    (await scripted.login("DAY1", 11)).close()
    peer = await scripted.login("DAY1", 11)
    peer.accept(sequence=11)
    peer.send(executed_42("A", 30))
    await client.expect("accepted", sequence=10)
    await client.expect("executed", sequence=11, leaves=70)


@pytest.mark.parametrize(("resend", "expected"), [(True, ["XB", "OC", "UC", "XOLD"]), (False, [])])
async def test_only_unanswered_requests_go_again(scripted, resend, expected):
    client = scripted.client(Ouch42Client, resend=resend)
    peer = await scripted.connect(client)
    await client.cancel("IGNORED")
    await buy(client, "A")
    await buy(client, "B")
    await client.cancel("A", 60)
    await client.cancel("B")
    await buy(client, "C")
    await client.replace("C", price="11.01")
    await client.cancel("OLD")
    peer.send(accepted_42("A"), accepted_42("B"), about_42(b"C", "A", "Ic", 40, b"U"))
    for kind in ("accepted", "accepted", "canceled"):
        await client.expect(kind)
    assert await resent(scripted, client, peer, 4) == expected


async def test_a_resend_cannot_undo_a_modify(scripted):
    client = scripted.client(Ouch42Client)
    peer = await scripted.connect(client)
    await buy(client, "A")
    await client.cancel("A", 50)
    await client.modify("A", shares=200)
    assert await resent(scripted, client, peer, 1) == ["OA"]


async def test_by_hand(scripted):
    client = scripted.client(Ouch42Client)
    peer = await scripted.connect(client)
    peer.send(accepted_42("A"))
    await asyncio.gather(client.disconnect(), peer.logout())
    assert not client.connected
    assert [report.kind async for report in client] == ["accepted"]
    with pytest.raises(Disconnected):
        await client.cancel("A")
    connecting = asyncio.create_task(client.connect())
    peer = await scripted.login("DAY1", 2)
    peer.accept(sequence=2)
    await connecting
    assert client.connected
    await client.disconnect(logout=False)
    assert await peer.reader.read() == b""


async def end_of_session(scripted, peer):
    peer.write(b"Z")


async def old_session_refused(scripted, peer):
    peer.close()
    (await scripted.login("DAY1", 11)).write(b"JS")


async def shorter_stream(scripted, peer):
    peer.close()
    (await scripted.login("DAY1", 11)).accept(sequence=2)


@pytest.mark.parametrize("ending", [end_of_session, old_session_refused, shorter_stream])
async def test_a_new_session_starts_from_1_and_gets_no_old_requests(scripted, ending):
    client = scripted.client(Ouch42Client)
    peer = await scripted.connect(client, sequence=11)
    await buy(client, "A")
    await peer.message()
    await ending(scripted, peer)
    peer = await scripted.login("", 1)
    peer.accept("DAY2")
    peer.send(START_OF_DAY)
    await client.expect("unanswered", id="A")
    await client.expect("system", sequence=1)
    await client.cancel("B")
    assert await peer.message() == b"X" + token("B") + bytes(4)


async def test_a_session_that_was_only_busy_is_not_delivered_twice(scripted):
    client = scripted.client(Ouch42Client)
    peer = await scripted.connect(client)
    peer.send(START_OF_DAY)
    peer.close()
    for session, sequence in (("DAY1", 2), ("", 1), ("DAY1", 2)):
        (await scripted.login(session, sequence)).write(b"JS")
    peer = await scripted.login("", 1)
    peer.accept()
    peer.send(START_OF_DAY, accepted_42("A"))
    await client.expect("system", sequence=1)
    await client.expect("accepted", sequence=2)


async def test_without_reconnect_the_end_of_session_ends_iteration(scripted):
    client = scripted.client(Ouch42Client, reconnect=False)
    (await scripted.connect(client)).write(b"S" + START_OF_DAY, b"Z")
    assert [report.kind async for report in client] == ["system"]


@pytest.mark.parametrize(
    ("answer", "error"), [(b"JA", LoginRefused), (b"A      DAY1%20d" % 5, ProtocolError)]
)
async def test_a_reconnect_that_cannot_resume_is_an_error(scripted, answer, error):
    client = scripted.client(Ouch42Client)
    (await scripted.connect(client)).close()
    (await scripted.login("DAY1", 1)).write(answer)
    with pytest.raises(error):
        await anext(client)


@pytest.mark.parametrize("packet", [b"?", b"S?", b"SA too short"])
async def test_bad_bytes_raise_after_the_good_reports(scripted, packet):
    client = scripted.client(Ouch42Client)
    (await scripted.connect(client)).write(b"S" + START_OF_DAY, packet)
    await client.expect("system")
    with pytest.raises(ProtocolError):
        await client.receive(5)


async def test_history_is_read_before_connect_returns(scripted):
    client = scripted.client(Ouch42Client, history=True)
    connecting = asyncio.create_task(client.connect())
    probe = await scripted.login("", 0)
    probe.accept(sequence=3)
    await probe.logout()
    peer = await scripted.login("DAY1", 1)
    peer.accept()
    peer.send(accepted_42("A", display=b"Z"), executed_42("A", 30))
    await connecting
    with pytest.raises(ValueError, match="give its type"):
        await client.replace("A", trade_now=True)
    await client.replace("A", price="11.01", new_id="B")
    assert (await peer.message())[29:42] == pack(">IIIc", 100, 110_100, 99_999, b"Y")
    await client.expect("accepted", sequence=1)
    await client.expect("executed", leaves=70)


class NasdaqServer(nasdaq.SoupServerSession):
    async def on_login(self, login):
        if (login.user, login.password) == ("ALFA01", "secret"):
            return nasdaq.LoginAccepted("DAY1", 7)
        return nasdaq.LoginRejected("A")

    async def on_unsequenced(self, packet):
        self.send_seq_msg(accepted_42(bytes(packet.data[1:15]).decode()))


async def test_against_nasdaqs_soup_server():
    async with await asyncio.get_running_loop().create_server(
        NasdaqServer, "127.0.0.1", 0
    ) as server:
        address = server.sockets[0].getsockname()
        async with Ouch42Client(*address, "ALFA01", "secret") as client:
            id = await client.enter("buy", 100, "AAPL", "11.00")
            await client.expect("accepted", id=id, sequence=7)
        with pytest.raises(LoginRefused):
            await Ouch42Client(*address, "ALFA01", "wrong").connect()
