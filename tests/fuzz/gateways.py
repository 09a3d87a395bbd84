"""A gateway and the engine behind it. Any exception but ProtocolError would stop a whole venue."""

import datetime
from contextlib import suppress
from functools import partial

from msgspec import json
from msgspec.structs import replace

from crossbook.config.blueprint import blueprint
from crossbook.config.loader import parse
from crossbook.engine import commands
from crossbook.engine.events import Executed, OrderEvent
from crossbook.engine.explain import explain
from crossbook.engine.kinds import Side
from crossbook.engine.reasons import Refused
from crossbook.engine.saving.saved import SavedEngine
from crossbook.engine.settings import RiskSettings
from crossbook.engine.units import DAY, HOUR, SECOND
from crossbook.protocols import fix, soup
from crossbook.protocols.fix import msg_types
from crossbook.protocols.layout import ProtocolError
from crossbook.server.sessions.recovery import rerun
from crossbook.server.sessions.sequencer import Sequencer
from crossbook.server.storage.encoding import encode
from crossbook.server.storage.records import decode_batch, decode_events, decode_inputs
from crossbook.server.storage.streams import StreamFile
from crossbook.server.turns import Turn
from tests.engine.harness import DATE, at
from tests.venue import BASE, port

from . import messages
from .draw import Draw

# For each harness: the port's protocol, two sets of its keys, and its messages.
PORTS = {
    "ouch42": ("ouch42", ("", "order_dead = true"), messages.ouch42_message),
    "ouch50": ("ouch50", ("", "order_dead = true"), messages.ouch50_message),
    "rash11": ("rash", ("", "legitimate_errors = true"), messages.rash_message),
    "rash10": ("rash", ('version = "1.0"',), partial(messages.rash_message, version="1.0")),
    "fix": (
        "fix",
        ("", "strict = true"),
        partial(messages.fix_message, kinds=(*"DDDDDDGGGFF", msg_types.PURGE_REQUEST)),
    ),
    "flite": ("flite", ("", "strict = true"), messages.fix_message),
}
STARTS = tuple(map(at, ("10:00", "10:00", "09:27:58", "09:29:58", "15:49:58", "15:59:58", "17:00")))
_VENUE = BASE.replace('"BRVO"', '"BRVO"\nanti_internalization.action = "decrement"')
_VENUE += '[[symbols]]\nsymbol = "NEWCO"\n' + port("feed", "itch")


def _blueprint(protocol, keys):
    drop = port("drop", "drop", ["ALFA", "BRVO"], keys if "strict" in keys else "")
    own = port("own", protocol, ["ALFA", "BRVO"], f"imbalances = true\n{keys}")
    return blueprint(parse(_VENUE + drop + own))


BLUEPRINTS = {
    name: [_blueprint(protocol, each) for each in keys]
    for name, (protocol, keys, _) in PORTS.items()
}


class Day:
    """An exchange, and a twin that is fed from its journal records."""

    def __init__(self, plan, image, start):
        self.plan = plan
        self.sequencer, self.twin = (
            Sequencer(plan, StreamFile(-1), image and json.decode(image, type=SavedEngine))
            for _ in range(2)
        )
        self.state = self.sequencer.engine.state
        self.trades, self.seen = [], []
        self.sequencer.apply(start)

    def receive(self, message):
        sequencer = self.sequencer
        self.journal()
        try:
            sequencer.receive(sequencer.gateways["own"], [message], Turn())
        except ProtocolError:
            changes = (sequencer.inputs, sequencer.written, sequencer.claimants, self.state.events)
            assert not any(changes), "half applied"

    def journal(self):
        batch = self.sequencer.seal()
        stored = decode_batch(encode(batch))
        events = decode_events(stored.events)
        assert rerun(self.twin, stored, decode_inputs(stored.inputs), events)[0]
        for name, _, packets in batch.outputs:
            for message in soup.payloads(packets):
                _check(self.sequencer.gateways.get(name), message)
        for event in events:
            self.seen.append(type(event).__name__)
            if isinstance(event, OrderEvent):
                explain(event)
            if isinstance(event, Executed):
                self.trades.append(event)

    def following(self):
        self.sequencer.advance(DAY - 1)
        self.journal()
        image = json.encode(self.sequencer.engine.save())
        date = self.state.date + datetime.timedelta(1)
        return Day(self.plan, image, commands.StartDay(date, 16 * HOUR, STARTS[0]))


def _check(gateway, message):
    protocol = gateway and gateway.dialect.protocol
    if protocol == "rash":
        assert message.isascii()
        assert message.decode().isprintable()
    elif protocol in ("fix", "flite", "drop"):
        assert fix.parse(fix.Envelope("FIX.4.2", "A", "B").frame(1, message)).fault is None, message


def _operation(draw, day):
    state, symbol = day.state, draw.choice(("AAPL", "AAPL", "NEWCO"))
    bid = draw.choice((109_800, 110_000, 110_200, 0))
    choices = [
        *[commands.SetAwayQuote(symbol, bid, draw.choice((110_100, 110_400, 0)), 0, 100)] * 5,
        *[commands.Advance(min(state.now + 3 * SECOND, DAY - 1))] * 3,
        commands.Halt(symbol),
        commands.Resume(symbol),
        commands.Resume(symbol),
        commands.RestrictShortSales(symbol, True),
        commands.SetBands(symbol, 109_800, 110_200),
        commands.SetRisk("ALFA", RiskSettings(gross_notional=10**9, duplication_control=True)),
        commands.Disconnect("own"),
    ]
    if day.trades:
        choices.append(commands.BreakTrade((day.trades.pop(),)))
    if state.orders:
        order = draw.choice(list(state.orders.values()))
        choices.append(commands.Fill(order.id, 30))
        if order.waiting_in is order.book.on_close:
            terms = replace(order.terms, side=Side.SHORT, symbol=symbol, price=bid)
            choices += [commands.Correct(order.id, terms)] * 3
    return draw.choice(choices)


def fuzz(name, data):
    """Returns the names of the last day's events."""
    draw, (protocol, _, message_of) = Draw(data), PORTS[name]
    start = commands.StartDay(DATE, 16 * HOUR, draw.choice(STARTS))
    day, number = Day(draw.choice(BLUEPRINTS[name]), None, start), 0
    while draw.more():
        if draw.one_in(8):
            with suppress(Refused):
                day.sequencer.apply(_operation(draw, day))
        elif day.state.now > at("15:59") and draw.one_in(32):
            day, number = day.following(), 0
        else:
            number += 1
            message = message_of(draw, number)
            if protocol not in ("fix", "flite") and draw.one_in(32):
                message = draw.spoiled(message) or b"?"  # Soup passes on no empty message
            day.receive(message)
    day.journal()
    assert day.sequencer.engine.save() == day.twin.engine.save()
    return day.seen


HARNESSES = {f"{name}_gateway": partial(fuzz, name) for name in PORTS}
