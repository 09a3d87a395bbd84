"""QuickFIX on FIX 4.0 and 4.1, with their stock dictionaries, against INET FIX and a drop copy."""

import asyncio
import random
from contextlib import asynccontextmanager
from xml.etree import ElementTree

import pytest
from structlog.testing import capture_logs

from crossbook.protocols.fix import older
from crossbook.protocols.fix.dictionary import TAG_NAMES
from tests.protocols.test_fix_quickfix import dictionary_path
from tests.venue import BASE, running, until

from .fix_wire import USUAL, clock, config, logged_on, pairs, quote
from .test_quickfix import CHOICES, TIMES, Firm, guides_settings, quickfix

pytestmark = pytest.mark.parametrize("version", ["FIX.4.0", "FIX.4.1"])


def rules_of(version):
    rules = quickfix.DataDictionary(str(dictionary_path(version)))
    rules.checkUserDefinedFields(False)
    return rules


def stock(version):
    """Each message type's tags, and each tag's values."""
    root = ElementTree.parse(dictionary_path(version)).getroot()
    number = {field.get("name"): int(field.get("number")) for field in root.find("fields")}
    layouts = {m.get("msgtype"): {number[f.get("name")] for f in m} for m in root.find("messages")}
    values = {number[f.get("name")]: {v.get("enum") for v in f} for f in root.find("fields")}
    return layouts, values


class OlderFirm(Firm):
    def __init__(self, version):
        super().__init__()
        self.version, self.layouts = version, stock(version)[0]
        self.sent = []

    def toApp(self, message, session):
        self.sent.append(message.toString())

    def send(self, kind, text):
        """With only the standard tags that the version has for the message."""
        message = quickfix.Message()
        message.getHeader().setField(35, kind)
        for tag, value in (USUAL["fix"] | {125: "F"} | pairs(text)).items():
            if value is not None and (tag in self.layouts[kind] or tag >= 5000):
                message.setField(tag, str(value))
        quickfix.Session.sendToTarget(message, quickfix.SessionID(self.version, "FIX", "INET"))

    async def both(self, text, since_41=""):
        """A report, and its drop copy."""
        for name in ("drop", "fix"):
            await until(lambda name=name: self.inbox[name] or self.rejects, 20)
            message = self.inbox[name][:1]
            await self.expect(name, f"{text} {since_41}" if self.version == "FIX.4.1" else text)
        return message[0]


@asynccontextmanager
async def initiator(venue, folder, version, reset_on_logon="N"):
    """The guide's settings, changed as it says. FLITE stays on 4.2."""
    text = guides_settings(venue, folder).replace("OnLogon=Y", f"OnLogon={reset_on_logon}")
    for name in ("FIX", "DROP"):
        line = f"SenderCompID={name}\n"
        more = f"BeginString={version}\nDataDictionary={dictionary_path(version)}\n"
        text = text.replace(line, line + more)
    (folder / "quickfix.cfg").write_text(text)
    settings = quickfix.SessionSettings(str(folder / "quickfix.cfg"))
    firm, store = OlderFirm(version), quickfix.FileStoreFactory(settings)
    engine = quickfix.SocketInitiator(firm, store, settings)
    engine.start()
    try:
        await until(lambda: all(firm.logons.values()), 20)
        yield firm
    finally:
        await asyncio.to_thread(engine.stop)


async def test_quickfix_trades_a_day(tmp_path, version):
    with capture_logs() as lines:
        async with (
            logged_on("other") as (venue, other),
            initiator(venue, tmp_path, version) as firm,
        ):
            await trade(venue, other, firm)
            await recover(venue, other, firm)
            await close(venue, other, firm)
    assert firm.rejects == []
    for sent in firm.sent:  # so it did speak the older version
        rules_of(version).validate(quickfix.Message(sent, rules_of(version), False))
    assert [each.get("reason") for each in lines].count("the peer logged out") == 3


async def trade(venue, other, firm):
    firm.send("D", "11=A 38=500 111=200")
    await firm.both(f"8={firm.version} 39=0 11=A 60=20260302-15:00:00", "150=0 151=500")
    other.order("S", "54=2")
    fill = await firm.both("39=1 32=100 31=11 14=100", "150=1 151=400")
    firm.send("G", "11=B 41=A 38=600 44=10.99")
    await firm.both("39=5 11=B 38=600 44=10.99", "150=5 41=A 151=500")
    firm.send("G", "11=C 41=B 38=400 44=10.99")
    await firm.both("39=5 11=C 38=400", "150=5 41=B 151=300")
    firm.send("F", "11=D 41=C")
    assert (await firm.both("39=4 14=100", "150=4 151=0"))[11] == "D"
    firm.send("F", "11=E 41=C")
    await firm.expect("fix", f"35=9 11=E 102=0 37={fill[37]}")
    firm.send("D", "11=F 55=NOPE")
    await firm.both("39=8 11=F 58=S", "150=8")
    await venue.call("POST", f"/v1/trades/{fill[17]}/break")
    await firm.both(f"20=1 19={fill[17]}")

    await quote(venue, "10.90", "11.10")
    firm.send("D", "11=P 40=P 18=R 44=-")
    await firm.both("39=0 18=R 44=10.9")
    await quote(venue, "10.92", "11.10")
    await firm.both("39=5 11=P 44=10.92 32=0", "150=5 151=100")


async def recover(venue, other, firm):
    # In one turn of the loop, so that QuickFIX cannot be back before the trade.
    for name in ("fix", "drop"):
        venue.server.listeners.endpoints[name].holder.close("the test cuts it")
    firm.send("D", "11=H 40=2 44=11.00 59=6 126=20260302-15:00:30")
    other.order("SWEEP", "54=2 44=10.92 59=3")
    await firm.both("39=2 11=P 43=Y", "150=2 151=0")
    await firm.both("39=0 11=H")
    await clock(venue, "15:49:00")
    await firm.both("39=4 11=H")


async def close(venue, other, firm):
    firm.send("D", "11=M 38=300 40=1 44=- 59=3 9355=C")
    await firm.both("39=0 11=M")
    other.order("C", "54=2 9355=C")
    await clock(venue, "15:56:00")
    firm.send("G", "11=N 41=M 40=1 44=-")
    await firm.both("35=9 11=N 102=0", "41=M 39=0")
    firm.send("F", "11=O 41=M")
    await firm.both("39=6", "150=6")
    await clock(venue, "16:00:00")
    await firm.both("39=1 11=M 32=100 9882=C")
    await firm.both("39=4 11=M")


async def test_reset_on_logon_needs_4_1_as_the_guide_says(tmp_path, version):
    with capture_logs() as lines:
        async with running(config()) as venue, initiator(venue, tmp_path, version, "Y") as firm:
            venue.server.listeners.endpoints["fix"].holder.close("the test cuts it")
            if version == "FIX.4.1":
                await until(lambda: firm.logons["fix"] == 2, 20)
            else:
                await until(lambda: any("too low" in x.get("reason", "") for x in lines), 20)


def test_our_tables_agree_with_the_stock_dictionary(version):
    layouts, values = stock(version)
    for kind, ours in older.BODY_TAGS[version].items():
        assert ours == layouts[kind] & TAG_NAMES.keys() - {95, 96}
    assert (older.SIDES[version], older.CAPACITIES[version]) == (values[54], values[47])


async def test_whatever_is_asked_the_answers_fit_the_dictionary(version):
    rng, rules = random.Random(3), rules_of(version)
    choices = {tag: text.split() for tag, text in CHOICES.items()}
    choices[54] += ["7", "9"]
    choices[18] += ["M B", "N f B"]
    text = config(base=BASE.replace('"ALFA"', '"ALFA"\nanti_internalization.scope = "mpid"'))
    seen, exec_ids = set(), set()
    async with logged_on("fix", "other", "drop", text=text, version=version) as (venue, *wires):
        for step in range(60):
            await quote(venue, f"10.9{rng.randrange(10)}", f"11.0{rng.randrange(1, 10)}")
            if step in TIMES:
                await clock(venue, TIMES[step])
            for wire in wires[:2]:
                for number in range(20):
                    kind = rng.choice("DDDGGFH")
                    old = rng.choice([*venue.server.venue.state.ports[wire.name].orders, "S0N0"])
                    fields = {11: f"S{step}N{number}", 41: old, **wire.usual, 54: rng.choice("12")}
                    fields[38] = rng.choice((100, 200, 300))
                    for tag in rng.sample(sorted(choices), rng.randrange(4)):
                        fields[tag] = rng.choice(choices[tag])
                    wire.send(kind, {tag: each for tag, each in fields.items() if each != "-"})
            for wire in wires * 2:
                wire.send("1", "112=END")
                while (message := await wire.read())[35] != "0":
                    rules.validate(quickfix.Message(wire.raw.decode(), rules, True))
                    assert not any("." in message.get(tag, "") for tag in (52, 60, 126))
                    seen.add(message[39] if message[35] == "8" else f"35={message[35]}")
                    if message[35] == "8":
                        key = (wire.name, message[17], message.get(9882) and message[37])
                        assert key not in exec_ids
                        exec_ids.add(key)
    assert seen >= {*"012458", "35=3", "35=9"}
