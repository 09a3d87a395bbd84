"""An engine rebuilt from what members were told, after a rerun under other rules."""

import os
from collections import Counter
from contextlib import suppress
from random import Random

import msgspec
from msgspec.structs import replace

from crossbook.engine import events
from crossbook.engine.engine import Engine
from crossbook.engine.reasons import Refused
from crossbook.engine.rulebook import FILINGS
from crossbook.engine.saving.reconcile import reconcile
from crossbook.engine.saving.saved import SavedEngine
from crossbook.engine.saving.snapshots import waiting_in
from crossbook.engine.settings import LopBand
from tests.engine.test_whole_days import SETTINGS, Flow, Watcher, outcome

SEEDS = int(os.environ.get("CROSSBOOK_DAYS", "4"))
# Far more orders are rejected, and reserve orders show other sizes.
CORRECTED = replace(SETTINGS, lop_table=(LopBand(0, 10, 100),), max_open_orders=12, seed=1)
ORDER_FIELDS = ("id", "ref", "open", "price", "executed", "notional", "used", "cancel_pending")
BOOK_FIELDS = ("state", "trading", "short_sale_days", "last_sale", "last_trade", "official_close")


def saved_from(engine):
    return msgspec.json.decode(msgspec.json.encode(engine.save()), type=SavedEngine)


def as_told(engine):
    market = engine.state
    orders = {
        order.id: (
            order.terms,
            waiting_in(order),
            *map(order.__getattribute__, ORDER_FIELDS),
        )
        for order in market.orders.values()
    }
    books = [
        (
            [getattr(book, name) for name in BOOK_FIELDS],
            [(x.ref, x.size, x.display_price) for x in book.bids.entries() + book.asks.entries()],
        )
        for book in market.books.values()
    ]
    accounts = [(x.executed, x.killed, x.open_orders) for x in market.accounts.values()]
    return orders, books, accounts, market.last_ref, market.last_match


def run(seed):
    """Trading goes on with the reconciled engine, and the watcher notices no seam."""
    engine, watcher, moments, seen = Engine(SETTINGS), Watcher(), Random(seed), Counter()
    flow = Flow(seed, engine.state)
    before, rerun, told = saved_from(engine), Engine(CORRECTED), []
    for number, command in enumerate(flow.days(2)):
        try:
            happened = []
            with suppress(Refused):  # which is not journaled
                happened = engine.apply(command)
                told += [command, *happened]
                outcome(rerun, command)
            for event in happened:
                watcher.follow(event)
                if isinstance(event, events.Executed):
                    flow.trades.setdefault(event.match, []).append(event)
            if moments.random() < 0.02:
                expected = as_told(engine)
                seen["diverged"] += as_told(rerun) != expected
                seen.update(each[1] for each in expected[0].values())
                engine = Engine(SETTINGS, saved=reconcile(before, told, saved_from(rerun), FILINGS))
                assert as_told(engine) == expected
                flow.state = engine.state
                before, rerun = saved_from(engine), Engine(CORRECTED, saved=saved_from(engine))
                told = []
            watcher.check(engine.state)
        except Exception as error:
            error.add_note(f"seed {seed}, command {number}: {command}")
            raise
    return seen


def test_orders_books_and_exposures_are_as_told_however_the_rerun_ends():
    seen = sum(map(run, range(SEEDS)), Counter())
    assert all(seen[each] for each in ("diverged", "", "on_open", "on_close", "overnight")), seen
