import random

import pytest
from nasdaq_protocols import soup as peer

from crossbook.protocols import soup
from crossbook.protocols.layout import ProtocolError
from crossbook.protocols.soup import (
    ClientSession,
    Due,
    EndOfSession,
    Framing,
    Login,
    LoginAccepted,
    LoginRejected,
    Logout,
    ServerSession,
    Violation,
)
from tests.protocols.samples import damage, split

ACCOUNT = b"ALFA  secret    "
LOGIN = b"\0\x2fL" + ACCOUNT + b"       DAY" + b"7".rjust(20)
LOGIN_2 = b"L" + ACCOUNT + b"       DAY" + b"7".rjust(10) + b"\n"
LOGIN_3 = b"L" + ACCOUNT + b"       DAY" + b"7".rjust(20) + b"\n"
ACCEPTED = b"\0\x1fA       DAY" + b"7".rjust(20)
ACCEPTED_2 = b"A       DAY" + b"7".rjust(10) + b"\n"
ACCEPTED_3 = b"A       DAY" + b"7".rjust(20) + b"\n"
ALFA = Login("ALFA", "secret", "DAY", 7)


def read(new_session, data):
    """What a session makes of `data`, having checked that the way it is split does not matter."""
    whole = new_session().receive(data, 0)
    for pieces in ([bytes([byte]) for byte in data], split(data, random.Random(1))):
        session = new_session()
        assert [item for piece in pieces for item in session.receive(piece, 0)] == whole
    return whole


def serve(data, allow_lines=True):
    return read(lambda: ServerSession(0, allow_lines=allow_lines), data)


def hear(data, framing=Framing.BINARY):
    return read(lambda: ClientSession(0, framing=framing), data)


@pytest.mark.parametrize(
    "stream",
    [
        b"\0\x03+hi" + LOGIN + b"\0\x04Uone\0\x01R\0\x01+\0\x04Utwo\0\x01O\0\x02Ux",
        b"+hi\n" + LOGIN_2 + b"Uone\nR\n+\nUtwo\nO\nUx\n",
        LOGIN_3 + b"Uone\nUtwo\nO\n",
    ],
)
def test_a_members_whole_connection(stream):
    assert serve(stream) == [ALFA, b"one", b"two", Logout()]


@pytest.mark.parametrize(
    ("framing", "stream"),
    [
        (Framing.BINARY, b"\0\x02+x" + ACCEPTED + b"\0\x04Sone\0\x01H\0\x04Stwo\0\x01Z\0\x02Sx"),
        (Framing.LINES_2, b"+x\n" + ACCEPTED_2 + b"Sone\nH\nStwo\nS\nSx\n"),
        (Framing.LINES_3, ACCEPTED_3 + b"Sone\nStwo\nZ\n"),
        (Framing.LINES_3, ACCEPTED_3 + b"Sone\nStwo\nS\n"),
    ],
)
def test_a_venues_whole_connection(framing, stream):
    assert hear(stream, framing) == [LoginAccepted("DAY", 7), b"one", b"two", EndOfSession()]


@pytest.mark.parametrize(
    ("login", "packets"),
    [
        (LOGIN, [ACCEPTED, b"\0\x02Sa\0\x03Sbc", b"\0\x01H", b"\0\x01Z", b"\0\x02JS"]),
        (LOGIN_2, [ACCEPTED_2, b"Sa\nSbc\n", b"H\n", b"S\n", b"JS\n"]),
        (LOGIN_3, [ACCEPTED_3, b"Sa\nSbc\n", b"H\n", b"Z\n", b"JS\n"]),
    ],
)
def test_the_server_answers_in_kind(login, packets):
    session = ServerSession(0, allow_lines=True)
    session.receive(login, 0)
    assert [
        session.login_accepted("DAY", 7),
        session.frame(soup.sequenced(b"a") + soup.sequenced(b"bc")),
        session.heartbeat(),
        session.end_of_session(),
        session.login_rejected(soup.BAD_SESSION),
    ] == packets


@pytest.mark.parametrize(
    ("framing", "packets"),
    [
        (Framing.BINARY, [LOGIN, b"\0\x02Ua", b"\0\x01R", b"\0\x01O"]),
        (Framing.LINES_2, [LOGIN_2, b"Ua\n", b"R\n", b"O\n"]),
        (Framing.LINES_3, [LOGIN_3, b"Ua\n", b"R\n", b"O\n"]),
    ],
)
def test_client_packets(framing, packets):
    session = ClientSession(0, framing=framing)
    login = session.login("ALFA", "secret", "DAY", 7)
    assert [login, session.unsequenced(b"a"), session.heartbeat(), session.logout()] == packets


@pytest.mark.parametrize(
    ("tail", "session", "sequence"),
    [
        (b"DAY".ljust(10) + b"7".ljust(20), "DAY", 7),
        (b"DAY".ljust(10, b"\0") + b"7".zfill(20), "DAY", 7),
        (b" " * 30, "", 0),
        (b" " * 10 + b"9" * 20, "", 10**20 - 1),
        (b" " * 29 + b"1" + b"1000\0", "", 1),
    ],
)
def test_login_padding_and_lengths(tail, session, sequence):
    login = bytes([0, 17 + len(tail)]) + b"L" + ACCOUNT + tail
    assert serve(login) == [Login("ALFA", "secret", session, sequence)]


def test_credentials_are_compared_without_case():
    assert ALFA.matches("alfa", "SECRET")
    assert not ALFA.matches("ALFA", "secre")
    assert not ALFA.matches("ALF", "secret")


def test_a_password_is_never_quoted():
    assert "secret" not in repr(ALFA)
    with pytest.raises(ProtocolError, match=r"^password must be at most 10 [\w ]+$"):
        ClientSession(0).login("ALFA", "eleven-long")


@pytest.mark.parametrize(
    ("stream", "reason"),
    [
        (b"\0\x02Ux", "before the login"),
        (b"Ux\n", "before the login"),
        (LOGIN + LOGIN, "second login"),
        (LOGIN_2 + LOGIN_2, "second login"),
        (LOGIN + b"\0\0", "length zero"),
        (LOGIN_2 + b"\n", "length zero"),
        (LOGIN + b"\0\x01U", "no message"),
        (LOGIN + b"\0\x02Sx", "unknown packet type b'S'"),
        (LOGIN + b"\0\x02Rx", "Client Heartbeat"),
        (LOGIN + b"\0\x02Ox", "Logout Request"),
        (b"GET / HTTP/1.1\r\n", "unknown packet type b'T'"),
        (b"\0\x2e" + LOGIN[2:-1], "45 bytes, not 46 or 51"),
        (b"\0\x30" + LOGIN[2:] + b" ", "47 bytes, not 46 or 51"),
        (LOGIN_2[:-1] + b"\r\n", "37 bytes, not 36 or 46"),
        (LOGIN[:-2] + b"-1", "sequence is not a number"),
    ],
)
def test_violations_by_a_member(stream, reason):
    *before, last = serve(stream + LOGIN)
    assert before in ([], [ALFA])
    assert reason in last.reason


@pytest.mark.parametrize(
    ("stream", "reason"),
    [
        (b"\0\x02Sx", "before the login"),
        (ACCEPTED + ACCEPTED, "second answer"),
        (ACCEPTED + b"\0\x01S", "no message"),
        (ACCEPTED[:-1] + b" ", "sequence is not a number"),
        (b"\0\x01J", "Login Rejected"),
    ],
)
def test_violations_by_a_venue(stream, reason):
    assert reason in hear(stream)[-1].reason


def test_lines_are_refused_unless_allowed():
    [violation] = serve(LOGIN_2, allow_lines=False)
    assert "line framing" in violation.reason


def test_largest_packet():
    payload = bytes(range(256)).ljust(65_534)
    assert serve(LOGIN + b"\xff\xffU" + payload) == [ALFA, payload]
    assert soup.payloads(soup.sequenced(payload) + b"\0\x02Sa") == [payload, b"a"]
    with pytest.raises(ProtocolError, match="65535 bytes"):
        soup.sequenced(payload + b"x")


def test_longest_line():
    assert serve(LOGIN_2 + b"U" * 1024 + b"\n") == [ALFA, b"U" * 1023]
    for ending in (b"", b"\n"):
        assert serve(LOGIN_2 + b"U" * 1025 + ending)[1:] == [
            Violation("a line is longer than 1024 bytes")
        ]


@pytest.mark.parametrize("payload", [b"a\nO", b"a" * 1024])
def test_a_payload_cannot_break_its_line(payload):
    with pytest.raises(ProtocolError, match="line"):
        ClientSession(0, framing=Framing.LINES_2).unsequenced(payload)


@pytest.mark.parametrize("tail", [b"\0", b"\0\x02S", b"\0\0S", b"\0\x01H"])
def test_history_must_be_whole_sequenced_packets(tail):
    with pytest.raises(ProtocolError, match="at byte 4"):
        soup.payloads(b"\0\x02Sa" + tail)


def test_login_timeout_is_not_put_off_by_other_packets():
    session = ServerSession(100)
    session.receive(b"\0\x01+\0\x01R", 129)
    assert [session.due(130), session.due(130.001)] == [None, Due.LOGIN_TIMEOUT]


def test_heartbeats_and_idle_timeout():
    server, client = ServerSession(0), ClientSession(0)
    server.receive(LOGIN, 0)
    assert [server.due(2), client.due(2)] == [None, None]
    client.receive(server.login_accepted("DAY", 1), 0)
    for session, heartbeat in ((server, b"\0\x01R"), (client, b"\0\x01H")):
        session.sent(2)
        assert [session.due(3), session.due(3.001)] == [None, Due.HEARTBEAT]
        session.receive(heartbeat, 20)
        session.sent(35)
        assert [session.due(35), session.due(35.001)] == [None, Due.IDLE_TIMEOUT]


@pytest.mark.parametrize(("asked", "limit"), [(b"20000", 20), (b"1000\0", 15), (b"     ", 15)])
def test_a_login_can_lengthen_the_idle_timeout(asked, limit):
    session = ServerSession(0)
    session.receive(b"\0\x34" + LOGIN[2:] + asked, 0)
    assert [session.due(limit), session.due(limit + 0.001)] == [None, Due.IDLE_TIMEOUT]


def test_nothing_is_read_or_due_after_a_rejected_login():
    session = ServerSession(0)
    session.receive(LOGIN, 0)
    session.login_rejected(soup.BAD_CREDENTIALS)
    assert (session.receive(b"\0\x02Ux", 0), session.due(99)) == ([], None)


def test_we_read_nasdaqs_packets():
    def wire(*packets):
        return b"".join(packet.to_bytes()[1] for packet in packets)

    login = peer.LoginRequest("ALFA", "secret", "DAY", "7")
    inbound = wire(
        login,
        peer.Debug("x"),
        peer.ClientHeartbeat(),
        peer.UnSequencedData(b"a"),
        peer.LogoutRequest(),
    )
    assert serve(inbound) == [ALFA, b"a", Logout()]
    outbound = wire(
        peer.LoginAccepted("DAY", 7),
        peer.ServerHeartbeat(),
        peer.SequencedData(b"a"),
        peer.EndOfSession(),
    )
    assert hear(outbound) == [LoginAccepted("DAY", 7), b"a", EndOfSession()]
    assert hear(wire(peer.LoginRejected("A"))) == [LoginRejected("A")]


def test_nasdaq_reads_our_packets():
    server, client = ServerSession(0), ClientSession(0)
    for ours, theirs in [
        (client.login("ALFA", "secret", "DAY", 7), peer.LoginRequest("ALFA", "secret", "DAY", "7")),
        (client.unsequenced(b"a"), peer.UnSequencedData(b"a")),
        (client.heartbeat(), peer.ClientHeartbeat()),
        (client.logout(), peer.LogoutRequest()),
        (server.login_accepted("DAY", 7), peer.LoginAccepted("DAY", 7)),
        (server.login_rejected("S"), peer.LoginRejected("S")),
        (soup.sequenced(b"a"), peer.SequencedData(b"a")),
        (server.heartbeat(), peer.ServerHeartbeat()),
        (server.end_of_session(), peer.EndOfSession()),
    ]:
        assert peer.SoupMessage.from_bytes(ours)[1] == theirs


def test_garbage_never_raises_and_nothing_follows_a_violation():
    rng = random.Random(2)
    violations = 0
    for _ in range(400):
        for items in (
            serve(damage(LOGIN + b"\0\x02Ua\0\x01R" * 8, rng)),
            serve(damage(LOGIN_2 + b"Ua\nR\n" * 8, rng)),
            hear(damage(ACCEPTED + b"\0\x02Sa\0\x01H" * 8, rng)),
            hear(damage(ACCEPTED_2 + b"Sa\nH\n" * 8, rng), Framing.LINES_2),
        ):
            assert not any(isinstance(item, Violation) for item in items[:-1])
            violations += any(isinstance(item, Violation) for item in items)
    assert 0 < violations < 1600
