"""Rule 4757(a) written the slow and obvious way, to referee the engine.

One list holds every order, and it is sorted afresh for each match. Each method returns facts:
("fill", id, shares, price) and ("cancel", id, shares).
"""

from dataclasses import dataclass
from itertools import count

from crossbook.engine.kinds import OrderType, Prevention, Scope, Side, Tif
from crossbook.engine.terms import NO_ATTRIBUTES, Terms


@dataclass(eq=False)
class Entry:
    id: int
    terms: Terms
    leaves: int
    used: int = 0  # executed, or taken off by anti-internalization
    stamp: int = 0

    @property
    def buy(self):
        return self.terms.side is Side.BUY

    @property
    def hidden(self):
        return self.terms.type is OrderType.NON_DISPLAYED

    @property
    def attributes(self):
        return self.terms.attributes or NO_ATTRIBUTES


class ReferenceBook:
    def __init__(self, settings):
        self.participants = {each.mpid: each for each in settings.participants}
        self.ports = {each.name: each for each in settings.ports}
        self.entries = []
        self._stamps = count(1)

    def queue(self, buy):
        """Price, then display, then time."""
        side = [each for each in self.entries if each.buy == buy]
        sign = -1 if buy else 1
        return sorted(side, key=lambda each: (sign * each.terms.price, each.hidden, each.stamp))

    def enter(self, id, terms):
        return self._arrive(Entry(id, terms, terms.shares))

    def cancel(self, entry, size):
        removed = entry.leaves - max(0, size - entry.used)
        return [self._take_off(entry, removed)] if removed > 0 else []

    def replace(self, entry, terms):
        self.entries.remove(entry)
        entry.terms, entry.leaves = terms, max(0, terms.shares - entry.used)
        return self._arrive(entry)

    def modify(self, entry, terms):
        leaves = max(0, terms.shares - entry.used)
        if leaves > entry.leaves:
            return self.replace(entry, terms)
        entry.terms = terms
        self._take_off(entry, entry.leaves - leaves)
        return []

    def _arrive(self, incoming):
        facts = []
        incoming.stamp = next(self._stamps)
        self.entries.append(incoming)
        for resting in self.queue(not incoming.buy):
            bid, offer = (incoming, resting) if incoming.buy else (resting, incoming)
            if not incoming.leaves or bid.terms.price < offer.terms.price:
                break
            facts += self._meet(incoming, resting)
        if incoming.leaves and incoming.terms.tif is Tif.IOC:
            facts.append(self._take_off(incoming, incoming.leaves))
        self.entries = [each for each in self.entries if each.leaves]
        return facts

    def _meet(self, incoming, resting):
        option = self._prevention(incoming, resting)
        if option is Prevention.CANCEL_OLDEST:
            return [self._take_off(resting, resting.leaves)]
        if option is Prevention.CANCEL_NEWEST:
            return [self._take_off(incoming, incoming.leaves)]
        shares, facts = min(incoming.leaves, resting.leaves), []
        for entry in (resting, incoming):
            entry.used += shares
            cancel = self._take_off(entry, shares)
            facts.append(cancel if option else ("fill", entry.id, shares, resting.terms.price))
        return facts

    def _prevention(self, incoming, resting):
        """Rulings 2 and 3. The narrowest instruction comes first: order, port, then MPID."""
        ours, theirs = (self.participants[each.terms.mpid] for each in (incoming, resting))
        port, their_port = (self.ports[each.terms.port] for each in (incoming, resting))
        same_firm = ours is theirs or (ours.owner != "" and ours.owner == theirs.owner)
        within = {Scope.NONE: False, Scope.MPID: ours is theirs, Scope.OWNER: same_firm}
        own = incoming.attributes.scope
        if own is Scope.NONE:
            return None
        if own is not None and within[own]:
            return incoming.attributes.prevention
        if port.group and port.group == their_port.group and (same_firm or port is their_port):
            return port.group_prevention
        return ours.prevention if own is None and within[ours.scope] else None

    def _take_off(self, entry, shares):
        entry.leaves -= shares
        if not entry.leaves:
            self.entries.remove(entry)
        return ("cancel", entry.id, shares)
