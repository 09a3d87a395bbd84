"""QuickFIX, with its stock FIX 4.2 dictionary, as a client of the FIX, FLITE and drop ports."""

import asyncio
import random
import re
import tomllib
from contextlib import asynccontextmanager
from pathlib import Path

import pytest
from structlog.testing import capture_logs

from tests import peers
from tests.protocols.test_fix_quickfix import dictionary_path
from tests.venue import BASE, running, until

from .fix_wire import USUAL, Wire, book, clock, config, logged_on, pairs, quote

quickfix = peers.quickfix()

PORTS = ("fix", "flite", "drop")
ROOT = Path(__file__).parents[4]


def fields_of(message):
    fields = (each.partition("=") for each in message.toString().split("\x01")[:-1])
    return {int(tag): value for tag, _, value in fields}


class Firm(quickfix.Application):
    def __init__(self):
        super().__init__()
        self.inbox = {name: [] for name in PORTS}
        self.logons = dict.fromkeys(PORTS, 0)
        self.rejects = []

    def onLogon(self, session):
        self.logons[session.getSenderCompID().getValue().lower()] += 1

    def fromApp(self, message, session):
        self.inbox[session.getSenderCompID().getValue().lower()].append(fields_of(message))

    def watch(self, message, session):
        if fields_of(message)[35] in ("3", "j"):
            self.rejects.append(message.toString())

    def ignore(self, session):
        pass

    toAdmin = fromAdmin = toApp = watch
    onCreate = onLogout = ignore

    def send(self, name, kind, text):
        message = quickfix.Message()
        message.getHeader().setField(35, kind)
        for tag, value in (USUAL[name] | {60: "20260302-15:00:00"} | pairs(text)).items():
            if value is not None:
                message.setField(tag, str(value))
        quickfix.Session.sendToTarget(message, quickfix.SessionID("FIX.4.2", name.upper(), "INET"))

    async def expect(self, name, *texts):
        for text in texts:
            await until(lambda: self.inbox[name] or self.rejects, 20)
            assert self.rejects == []
            message, wanted = self.inbox[name].pop(0), pairs(text)
            assert {tag: message.get(tag) for tag in wanted} == wanted, message


def guides_settings(venue, folder):
    """The guide's file, with the default venue's logins and addresses changed for this one's."""
    text = re.search(r"```ini\n(.*?)```", (ROOT / "docs/guide/quickfix.md").read_text(), re.S)[1]
    changes = {"=store": f"={folder}/store", "=FIX42.xml": f"={dictionary_path('FIX.4.2')}"}
    for port in tomllib.loads((ROOT / "config/default.toml").read_text())["ports"]:
        if (name := port["protocol"]) in PORTS:
            lines = "SenderCompID={}\nSocketConnectPort={}\n"
            given = lines.format(port["username"], port["listen"].partition(":")[2])
            changes[given] = lines.format(name.upper(), venue.address(name)[1])
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return text


@asynccontextmanager
async def initiator(venue, folder, reset_on_logon="N"):
    text = guides_settings(venue, folder).replace("OnLogon=Y", f"OnLogon={reset_on_logon}")
    (folder / "quickfix.cfg").write_text(text)
    settings = quickfix.SessionSettings(str(folder / "quickfix.cfg"))
    firm, store = Firm(), quickfix.FileStoreFactory(settings)
    engine = quickfix.SocketInitiator(firm, store, settings)
    engine.start()
    try:
        await until(lambda: all(firm.logons.values()), 20)
        yield firm
    finally:
        await asyncio.to_thread(engine.stop)


async def test_quickfix_trades_is_cut_off_and_recovers(tmp_path):
    async with logged_on("other") as (venue, other), initiator(venue, tmp_path) as firm:
        await firm.expect("flite", "35=h 340=2")
        for name in ("fix", "flite"):
            firm.send(name, "D", "11=A 38=500")
            await firm.expect(name, "150=0 11=A")
            other.order(f"S{name}", "54=2")
            await firm.expect(name, "150=1 14=100 151=400")
            firm.send(name, "G", "11=B 41=A 38=600 44=10.99")
            firm.send(name, "G", "11=C 41=B 38=400 44=10.99")
            firm.send(name, "F", "11=D 41=C")
            firm.send(name, "G", "11=E 41=C")
            firm.send(name, "D", "11=F 55=NOPE")
            firm.send(name, "D", "11=G 38=200 44=10.95")
            answers = ("150=5 151=500", "11=C 151=300", "150=4 151=0 14=100")
            await firm.expect(name, *answers, "35=9 102=0 39=4", "150=8", "150=0 11=G")
            await firm.expect("drop", f"150=0 128={name}", "150=1", *answers, "150=8", "150=0")

        # In one turn of the loop, so that QuickFIX cannot be back before the trade.
        for name in PORTS:
            venue.server.listeners.endpoints[name].holder.close("the test cuts it")
        firm.send("fix", "D", "11=H 44=10.90")
        other.order("SWEEP", "54=2 38=400 44=10.95")
        await firm.expect("fix", "150=2 11=G 43=Y", "150=0 11=H")
        await firm.expect("flite", "150=2 11=G 43=Y")
        await firm.expect("drop", "150=2 128=fix 43=Y", "150=2 128=flite 43=Y", "150=0 11=H")
        assert firm.logons == dict.fromkeys(PORTS, 2)
        await clock(venue, "20:00:00")
        await firm.expect("flite", "35=h 340=3")
        await firm.expect("fix", "150=4 11=H 58=T")
    assert firm.rejects == []


async def test_the_guides_settings_trade_on_through_a_reset(tmp_path):
    async with running(config()) as venue, initiator(venue, tmp_path, "Y") as firm:
        for logons in (1, 2):
            await until(lambda n=logons: firm.logons == dict.fromkeys(PORTS, n), 20)
            for name in ("fix", "flite"):
                firm.send(name, "D", "11=A")
                await firm.expect(name, "150=0 11=A 43=-")
                await firm.expect("drop", f"150=0 128={name}")
            await venue.call("POST", "/v1/reset")


@pytest.mark.parametrize(
    ("path", "body"), [("/v1/reset", {}), ("/v1/clock", {"date": "2026-03-03", "to": "10:00:00"})]
)
async def test_quickfix_that_kept_its_numbers_has_its_old_orders_refused(tmp_path, path, body):
    with capture_logs() as lines:
        async with running(config()) as venue, initiator(venue, tmp_path) as firm:
            firm.send("fix", "D", "11=A")
            firm.send("fix", "G", "11=B 41=A 38=200")
            firm.send("fix", "F", "11=C 41=B")
            await firm.expect("fix", "150=0", "150=5", "150=4")
            await venue.call("POST", path, body)
            await firm.expect("fix", "150=8 11=A 58=U", "35=9 11=B 58=U", "35=9 11=C 58=U")
            assert await book(venue) == []
            firm.send("fix", "D", "11=A")
            await firm.expect("fix", "150=0 11=A")
    assert any("logged out: MsgSeqNum too low" in each.get("reason", "") for each in lines)


TIMES = {20: "15:49:00", 45: "15:50:00", 59: "16:00:00"}
CHOICES = {
    54: "1 1 2 2 5 6 3 x",
    38: "100 200 500 50 0 -1 1.5 999999999999999999",
    40: "2 1 P 5",
    44: "- 0 10.95 11.00 11.00 11.05 11.001 99999999999999 -3",
    59: "0 1 2 3 4 5 6 7 A E 60 99998 999999999999999999",
    126: "20260302-15:00:30 20260302-20:55:00 99991231-23:59:59 5 0",
    18: "M R P Q N f B b y I",
    211: "-0.01 0.02 0.005 -99999999999999",
    9140: "Y A N P L I M W m n B",
    110: "100 200 50 -100",
    111: "100 0 50",
    8020: "100 900",
    9392: "10.94 11.06 0",
    9391: "R P M Q N",
    9396: "-0.01",
    9355: "N O C C H S",
    76: "SCAN STGY ISNY XXXX",
    47: "P O Z",
    114: "N N Y",
    109: "ALFA BRVO",
}


async def test_whatever_is_asked_the_answers_fit_the_dictionary_and_add_up():
    rng = random.Random(3)
    rules = quickfix.DataDictionary(str(dictionary_path("FIX.4.2")))
    rules.checkUserDefinedFields(False)
    text = config(base=BASE.replace('"ALFA"', '"ALFA"\nanti_internalization.scope = "mpid"'))
    seen, names = set(), ("fix", "flite", "other", "drop")
    async with logged_on(*names, text=text) as (venue, *wires):
        market, exec_ids = venue.server.venue.state, set()
        for step in range(60):
            await quote(venue, f"10.9{rng.randrange(10)}", f"11.0{rng.randrange(1, 10)}")
            if step in TIMES:
                await clock(venue, TIMES[step])
            for wire in wires[:3]:
                for number in range(20):
                    tags = rng.sample(sorted(CHOICES), rng.randrange(4))
                    change = " ".join(f"{tag}={rng.choice(CHOICES[tag].split())}" for tag in tags)
                    id, kind = f"S{step}N{number}", rng.choice("DDDGGF")
                    old = rng.choice([*market.ports[wire.name].orders, "S0N0"])
                    if kind == "D":
                        wire.order(id, f"54={rng.choice('12')} 38={rng.choice('123')}00 {change}")
                    elif kind == "G":
                        wire.replace(old, id, f"54={rng.choice('12')} {change}")
                    else:
                        wire.cancel(old, id)
            for wire in wires * 2:
                wire.send("1", "112=END")
                while (message := await wire.read())[35] != "0":
                    rules.validate(quickfix.Message(wire.raw.decode(), rules, True))
                    seen.add((message[35], message.get(150), message.get(378)))
                    if message[35] == "8" and message[151] != "0":
                        assert int(message[38]) == int(message[151]) + int(message[14]), wire.raw
                    if message[35] == "8":
                        key = (wire.name, message[17], message.get(9882) and message[37])
                        assert key not in exec_ids
                        exec_ids.add(key)
    assert seen >= {("8", kind, None) for kind in "0124568"} | {("8", "D", why) for why in "135"}
    assert {("3", None, None), ("9", None, None)} <= seen


async def test_the_dictionary_check_can_fail():
    rules = quickfix.DataDictionary(str(dictionary_path("FIX.4.2")))
    rules.checkUserDefinedFields(False)
    async with running(config("strict = true")) as venue:
        flite = Wire(venue, "flite")
        await flite.logon()
        await flite.enter("A")
        flite.close()
    with pytest.raises(quickfix.FIXException, match="Required tag missing: 20"):
        rules.validate(quickfix.Message(flite.raw.decode(), rules, True))
