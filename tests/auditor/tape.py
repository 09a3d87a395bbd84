"""One command's events, read in order, and the depth feed that they add up to."""

from crossbook.engine import events as ev
from crossbook.engine.reasons import Reason

from .transcript import line
from .violation import Violation, require

DEPTH = {ev.Shown, ev.Moved, ev.Reduced, ev.Removed, ev.Traded}
UNREAD = {ev.Noted, ev.IpoQuoting, ev.TradeBroken}


def is_parking(event):
    """Only its history says when a hidden peg leaves the book to wait."""
    return type(event) is ev.Noted and event.why.reason is Reason.WAITS_FOR_QUOTE


class Tape:
    def __init__(self):
        self.depth = {}  # by ref: the sign, shares and price that the feed shows
        self.events = []  # those still to read, last first
        self.shown = {}  # the size that each ref was shown with in this command
        self.prints = {}  # by match number

    def load(self, events):
        self.shown, self.prints, self.events = {}, {}, []
        for event in events:
            if type(event) in DEPTH:
                self.follow_depth(event)
            elif type(event) not in UNREAD or is_parking(event):
                self.events.append(event)
        self.events.reverse()

    def follow_depth(self, event):
        kind = type(event)
        if kind is ev.Traded:
            self.prints[event.match] = event
            if not event.ref:
                return
        if kind is ev.Shown:
            sign = 1 if event.buy else -1
        else:
            ref = event.old_ref if kind is ev.Moved else event.ref
            require(ref in self.depth, "feed", "4703(k)", "ref {} is not on the feed", ref)
            sign, shares, price = self.depth.pop(ref)
        if kind in (ev.Shown, ev.Moved):
            self.depth[event.ref] = (sign, event.shares, event.price)
            self.shown[event.ref] = event.shares
        elif kind is not ev.Removed and shares != event.shares:
            self.depth[event.ref] = (sign, shares - event.shares, price)

    def peek(self, ahead=0):
        return self.events[-1 - ahead] if len(self.events) > ahead else None

    def take(self):
        return self.events.pop()

    def next_is(self, kind, order, ahead=0):
        event = self.peek(ahead)
        return type(event) is kind and event.order_id == order.id

    def expect(self, kind, order, check, rule):
        if not self.next_is(kind, order):
            raise self.objection(check, rule, f"{kind.__name__} is due for {order}")
        return self.take()

    def objection(self, check, rule, due):
        found = line(self.peek()) if self.events else "nothing"
        return Violation(check, rule, f"{due}, but next is {found}")
