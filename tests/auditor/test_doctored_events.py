"""The auditor accepts what the engine says, and objects once that has been tampered with."""

import datetime
from itertools import count

import pytest
from msgspec.structs import replace

from crossbook.engine import commands as cmd
from crossbook.engine import events as ev
from crossbook.engine.kinds import Cross, OrderType, Peg, Scope, Side, Tif
from crossbook.engine.settings import Listing, Participant, PortPolicy, RiskSettings, Settings
from crossbook.engine.terms import Attributes, Terms

from .auditor import Auditor
from .prices import DOLLAR, HOUR, MINUTE
from .runs import Run
from .violation import Violation

SETTINGS = Settings(
    (Listing("TEST", 40 * DOLLAR),),
    (Participant("ALFA"), Participant("BRAV")),
    (PortPolicy("fix", ("ALFA", "BRAV"), managed=True),),
)
START = 15 * HOUR + 40 * MINUTE
HIDDEN = OrderType.NON_DISPLAYED
NAMES = count(1)
CLOSE = cmd.Advance(16 * HOUR)


def order(side, shares, price, kind=OrderType.PRICE_TO_COMPLY, tif=Tif.SDAY, **given):
    attributes = Attributes(**given) if given else None
    price = round(price * DOLLAR)
    return cmd.Enter(
        Terms(
            "fix",
            str(next(NAMES)),
            "ALFA",
            "TEST",
            Side(side),
            shares,
            price,
            kind,
            tif,
            attributes,
        )
    )


def on_close(side, shares, price):
    return order(side, shares, price, tif=Tif.IOC, cross=Cross.CLOSE)


def quote(bid, ask):
    return cmd.SetAwayQuote("TEST", round(bid * DOLLAR), round(ask * DOLLAR))


def played(commands):
    run = Run(SETTINGS)
    day = cmd.StartDay(datetime.date(2026, 3, 2), 16 * HOUR, START)
    for command in (day, quote(40.00, 40.10), *commands):
        run.apply(command)
    assert run.violation is None
    return run.history


def failed_check(history):
    auditor = Auditor(SETTINGS)
    *before, last = history
    for command, events in before:
        auditor.check(command, events)
    with pytest.raises(Violation) as caught:
        auditor.check(*last)
    return caught.value.check


def changing(kinds, **fields):
    return lambda events: [
        replace(event, **fields) if isinstance(event, kinds) else event for event in events
    ]


def without(*kinds):
    return lambda events: [event for event in events if not isinstance(event, kinds)]


def near_price(price):
    return lambda events: [
        replace(event, indicator=replace(event.indicator, near=price))
        if isinstance(event, ev.Imbalance) and not event.indicator.early
        else event
        for event in events
    ]


TRADE = [order("sell", 100, 40.05), order("buy", 100, 40.06)]
CROSS = [on_close("buy", 300, 0), on_close("sell", 500, 40.02), CLOSE]
LEVEL = cmd.SetRisk("ALFA", RiskSettings(gross_notional=1000 * DOLLAR))


@pytest.mark.parametrize(
    ("commands", "doctor", "check"),
    [
        (TRADE, changing((ev.Executed, ev.Traded), price=400_600), "trade-price"),
        (TRADE, without(ev.Executed, ev.Traded), "must-trade"),
        ([order("buy", 100, 40.12)], changing(ev.Accepted, display_price=401_000), "resting-price"),
        ([order("buy", 100, 40.02)], without(ev.Shown), "feed"),
        ([order("buy", 100, 40.02, tif=Tif.IOC)], without(ev.Canceled), "must-cancel"),
        (
            [order("buy", 100, 0, HIDDEN, peg=Peg.MIDPOINT), quote(39.00, 39.10)],
            without(ev.Repriced),
            "peg-price",
        ),
        ([LEVEL, order("buy", 100, 40.02)], without(ev.Canceled), "kill-switch"),
        ([LEVEL, order("buy", 20, 40.02)], without(ev.RiskNotice), "risk-notice-missing"),
        (CROSS, changing((ev.Executed, ev.Crossed), price=400_300), "cross-price"),
        (CROSS, changing(ev.Executed, on_cross=False), "fee-class"),
        (CROSS, near_price(400_300), "near-price"),
    ],
)
def test_doctored_events_are_caught(commands, doctor, check):
    *before, (command, events) = played(commands)
    assert failed_check([*before, (command, doctor(events))]) == check


@pytest.mark.parametrize(
    ("commands", "claimed", "check"),
    [
        (TRADE, order("buy", 100, 40.04), "beyond-limit"),
        (TRADE, order("buy", 100, 45.00), "must-reject:limit-order-protection"),
        (TRADE, order("buy", 100, 40.05, OrderType.POST_ONLY), "post-only-takes"),
        (TRADE, order("buy", 100, 40.06, scope=Scope.MPID), "anti-internalization"),
        (
            [order("sell", 100, 40.14), order("buy", 100, 40.15, iso=True)],
            order("buy", 100, 40.15),
            "trade-through",
        ),
    ],
)
def test_the_answer_to_one_order_is_caught_when_given_to_another(commands, claimed, check):
    *before, (_, events) = played(commands)
    assert failed_check([*before, (claimed, events)]) == check


def test_a_halt_that_is_extended_three_times_under_2026():
    """Random days seldom get as far as the wider steps."""
    run = Run(replace(SETTINGS, rules="2026"))
    for command in (
        cmd.StartDay(datetime.date(2026, 3, 2), 16 * HOUR, 10 * HOUR),
        cmd.Halt("TEST"),
        cmd.StartQuoting("TEST"),
        order("buy", 100, 60.00),
        order("sell", 100, 60.00),
        cmd.Advance(10 * HOUR + 20 * MINUTE),
    ):
        events = run.apply(command)
    assert run.violation is None
    collars = [event.upper for event in events if type(event) is ev.AuctionCollars]
    assert collars == [48 * DOLLAR, 56 * DOLLAR, 64 * DOLLAR]
    assert not run.auditor.market.halted


def test_a_fill_out_of_turn_is_caught():
    *before, (command, events) = played([order("sell", 100, 40.05), *TRADE])
    later = before[-1][1][0].order_id
    events = [
        replace(event, order_id=later)
        if isinstance(event, ev.Executed) and event.terms.side is Side.SELL
        else event
        for event in events
    ]
    assert failed_check([*before, (command, events)]) == "priority"
