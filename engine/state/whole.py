"""The engine's whole state. The rule modules are functions over it."""

import datetime

from sortedcontainers import SortedList

from ..events import Event
from ..kinds import Phase
from ..rulebook import Rulebook
from ..settings import Settings
from .book import Book
from .members import NEVER, Account, Port
from .orders import Order


class EngineState:
    def __init__(self, settings: Settings, rulebook: Rulebook) -> None:
        self.settings = settings
        self.rulebook = rulebook
        self.books = {
            listing.symbol: Book(listing, locate, rulebook)
            for locate, listing in enumerate(settings.listings, 1)
        }
        self.accounts = {each.mpid: Account(each) for each in settings.participants}
        self.ports = {each.name: Port(each, self.accounts) for each in settings.ports}
        # Copied out, since every order or trade reads them.
        self.max_shares: int = rulebook.orders.max_shares
        self.short_sale_trigger: int = rulebook.protections.short_sale_trigger_percent
        self.most_updates: int = rulebook.orders.most_updates
        self.most_primary_peg_updates: int = rulebook.orders.most_primary_peg_updates
        self.pegs_wait: int = rulebook.orders.pegs_wait
        self.weighs = len(rulebook.wire.weight_basis_points) > 0
        self.lop_table = [(row.up_to, row.basis_points, row.amount) for row in settings.lop_table]
        self.max_open_orders: int = settings.max_open_orders

        self.orders: dict[int, Order] = {}  # open ones, by id
        self.events: list[Event] = []
        self.unsettled: dict[int, Book] = {}  # books that a command touched in passing
        self.settled: dict[int, Book] | None = None  # for a reader who follows quotes and bands
        self.last_ref = 0
        self.last_match = 0

        self.date = datetime.date.min
        self.open: int = rulebook.hours.market_open
        self.close: int = rulebook.hours.market_close
        self.now = 0
        self.phase = Phase.CLOSED
        self.market_hours = False
        self.breached = -1  # today's highest circuit breaker; 0 once the levels are published
        self.breaker_ends = 0  # before then, no quote-only period ends
        self.steps_done = -1  # of the day's schedule; -1 until found from the time
        self.next_due = NEVER  # no timer is due before this
        self.expiries: SortedList[tuple[int, int]] = SortedList()  # time, order id
        self.timers: SortedList[tuple[int, int]] = SortedList()  # likewise, for handlers
        self.wakes: SortedList[tuple[int, int, str]] = SortedList()  # time, locate, symbol

    def next_ref(self) -> int:
        self.last_ref += 1
        return self.last_ref

    def next_match(self) -> int:
        self.last_match += 1
        return self.last_match

    def system_close(self) -> int:
        hours = self.rulebook.hours
        return min(self.close + hours.post_market, hours.system_close)

    def last_message(self) -> int:
        return self.system_close() + self.rulebook.hours.last_message_after

    def open_lock(self) -> int:
        return self.open - self.rulebook.crosses.open_lock

    def late_loo_cutoff(self) -> int:
        return self.open - self.rulebook.crosses.late_loo_cutoff

    def open_cutoff(self) -> int:
        return self.open - self.rulebook.crosses.open_cutoff

    def first_cutoff(self) -> int:
        return self.close - self.rulebook.crosses.first_cutoff

    def second_cutoff(self) -> int:
        return self.close - self.rulebook.crosses.second_cutoff

    def last_cutoff(self) -> int:
        return self.close - self.rulebook.crosses.last_cutoff

    def open_indicator_starts(self) -> list[int]:
        return sorted({self.open_lock(), self.open_cutoff()})

    def reference_times(self) -> list[int]:
        """Of the indicators whose reference prices cap late orders."""
        return [self.open_cutoff(), self.first_cutoff(), self.second_cutoff()]

    def newswire_times(self) -> tuple[int, int, int]:
        """Of the Order Imbalance Snapshots (4754(a)(8))."""
        return self.open_cutoff(), self.second_cutoff(), self.last_cutoff()

    def touch(self, book: Book) -> None:
        self.unsettled[book.locate] = book

    def set_timer(self, order: Order, time: int) -> None:
        """It cannot be taken back: a handler looks whether the time is still the order's."""
        self.timers.add((time, order.id))
        self.next_due = min(self.next_due, time)

    def wake(self, book: Book, time: int) -> None:
        """Have the symbol's timer fire no later than `time`."""
        if book.wake_time:
            if book.wake_time <= time:
                return
            self.wakes.remove((book.wake_time, book.locate, book.symbol))
        book.wake_time = time
        self.wakes.add((time, book.locate, book.symbol))
        self.next_due = min(self.next_due, time)
