"""QuickFIX as the reader of what we write and the writer of what we read."""

import socket
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from crossbook.protocols.fix import Close, Framer, Rejected, Resend, build, dictionary, parse, tags
from tests import peers

from .fix_peer import TIME, Owner, logon, order, wire

quickfix = peers.quickfix()

REPORT = {37: 1, 17: 1, 20: 0, 39: 0, 55: "AAPL", 54: 1, 38: 100, 32: 0, 31: 0, 14: 0, 6: 0}


def dictionary_path(version):
    return Path(sys.prefix, "share", "quickfix", version.replace(".", "") + ".xml")


def validate(frame, version):
    rules = quickfix.DataDictionary(str(dictionary_path(version)))
    message = quickfix.Message(frame.decode(), rules, True)
    rules.validate(message)
    return message


@pytest.mark.parametrize("version", dictionary.VERSIONS)
def test_quickfix_accepts_everything_a_session_sends(version):
    owner = Owner(versions=(version,), msg_types=frozenset("D"))
    owner.receive(logon(version=version), wire("1", 2, "112=T|", version))
    owner.receive(wire("D", 3, "55=|", version), wire("H", 4, "", version))
    owner.send("8", REPORT | {57: "ORD1"} | ({} if version == "FIX.4.0" else {150: 0, 151: 100}))
    owner.at(31)
    owner.receive(wire("2", 6, "7=1|16=0|", version), order(1, version=version))
    framer = Framer()
    framer.feed(owner.written)
    sent = [validate(frame, version) for frame in iter(framer.next_frame, None)]
    types = "".join(message.getHeader().getField(35) for message in sent)
    assert types == ("A03j8143j8425" if version == "FIX.4.2" else "A033814338425")


def test_quickfix_finds_what_we_put_in_a_data_field():
    owner = Owner()
    owner.store(build("5", {355: "a\x0158=b"}))
    message = validate(owner.session.envelope.frame(1, owner.entries[0]), "FIX.4.2")
    assert (message.getField(355), message.isSetField(58)) == ("a\x0158=b", False)


def test_we_read_what_quickfix_writes():
    message = quickfix.Message()
    header = {8: "FIX.4.2", 35: "D", 34: "2", 49: "CLNT01", 56: "INET", 52: TIME}
    body = {11: "A=B", 55: "AAPL", 354: "6", 355: "a\x0154=2", 9140: "Y"}
    for part, fields in [(message.getHeader(), header), (message, body)]:
        for tag, value in fields.items():
            part.setField(tag, value)
    message.setField(quickfix.Price(150.25))
    message.setField(quickfix.OrderQty(100))
    for account in ("ONE", "TWO"):
        group = quickfix.Group(78, 79)
        group.setField(79, account)
        message.addGroup(group)
    owner = Owner()
    owner.receive(logon(), message.toString().encode())
    (read,) = owner.messages
    assert (header | body).items() <= read.fields.items()
    assert (read.price(44), read.shares(38), 54 in read.fields) == (1502500, 100, False)
    assert parse(read.raw).fault is None


def test_our_tables_agree_with_the_stock_dictionary():
    root = ElementTree.parse(dictionary_path("FIX.4.2")).getroot()
    number = {field.get("name"): int(field.get("number")) for field in root.find("fields")}
    data = [field.get("name") for field in root.find("fields") if field.get("type") == "DATA"]
    lengths = {number[n]: number.get(n + "Len") or number[n + "Length"] for n in data}
    assert lengths == dictionary.LENGTH_TAG_OF
    header = {number[field.get("name")] for field in root.find("header")}
    assert header | {10} == dictionary.ENVELOPE_TAGS | dictionary.OPTIONAL_HEADER_TAGS
    assert {m.get("msgtype") for m in root.find("messages")} == dictionary.STANDARD_TYPES
    theirs = {tag: name.lower() for name, tag in number.items()} | {tags.CAPACITY: "capacity"}
    ours = {tag: name.replace("_", "") for tag, name in dictionary.TAG_NAMES.items() if tag < 500}
    assert ours == {tag: theirs[tag] for tag in ours}


class Trader(quickfix.Application):
    def __init__(self):
        super().__init__()
        self.reports = []

    def fromApp(self, message, session_id):
        self.reports.append(message.getField(17))

    def ignore(self, *arguments):
        pass

    onCreate = onLogon = onLogout = toAdmin = fromAdmin = toApp = ignore


def test_a_quickfix_initiator_recovers_from_gaps_in_both_directions(tmp_path):
    owner, trader = Owner(), Trader()
    for exec_id in (1, 2):
        owner.store(build("8", REPORT | {17: exec_id, 150: 0, 151: 100}))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        (tmp_path / "quickfix.cfg").write_text(
            "[DEFAULT]\nConnectionType=initiator\nStartTime=00:00:00\nEndTime=00:00:00\n"
            "[SESSION]\nBeginString=FIX.4.2\nSenderCompID=CLNT01\nTargetCompID=INET\n"
            f"HeartBtInt=30\nCheckLatency=N\nDataDictionary={dictionary_path('FIX.4.2')}\n"
            f"SocketConnectHost=127.0.0.1\nSocketConnectPort={listener.getsockname()[1]}\n"
        )
        settings = quickfix.SessionSettings(str(tmp_path / "quickfix.cfg"))
        store = quickfix.MemoryStoreFactory()
        initiator = quickfix.SocketInitiator(trader, store, settings)
        unsent = quickfix.Message()
        unsent.getHeader().setField(35, "D")
        unsent.setField(11, "EARLY")
        quickfix.Session.sendToTarget(unsent, quickfix.SessionID("FIX.4.2", "CLNT01", "INET"))
        listener.settimeout(20)
        initiator.start()
        try:
            with listener.accept()[0] as connection:
                connection.settimeout(20)
                while not owner.closed and (data := connection.recv(4096)):
                    owner.receive(data)
                    if owner.orders and any(isinstance(e, Resend) for e in owner.events):
                        owner.handle(owner.session.logout(0.0, "done"))
                    connection.sendall(owner.take())
        finally:
            initiator.stop()
    assert (owner.orders, trader.reports) == (["EARLY"], ["1", "2"])
    assert owner.closed == Close("done", clean=True)
    assert not any(isinstance(event, Rejected) for event in owner.events)
