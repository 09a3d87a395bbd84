"""A displayed book built from the feed's events alone, as a subscriber would build it."""

from crossbook.engine import events


class FeedBook:
    """One symbol. `orders` maps each reference number to [buy, price, shares, mpid]."""

    def __init__(self):
        self.orders = {}
        self._seen = set()

    def apply(self, event):
        match event:
            case events.Shown():
                self._add(event.ref, event.buy, event.price, event.shares, event.mpid)
            case events.Moved():
                buy, _, _, mpid = self.orders.pop(event.old_ref)
                self._add(event.ref, buy, event.price, event.shares, mpid)
            case events.Removed():
                del self.orders[event.ref]
            case events.Reduced() | events.Traded() if event.ref:
                order = self.orders[event.ref]
                assert 0 < event.shares <= order[2], event
                order[2] -= event.shares
                if not order[2]:
                    del self.orders[event.ref]

    def _add(self, ref, buy, price, shares, mpid):
        assert ref not in self._seen, f"reference number {ref} is used twice"
        assert shares > 0
        assert price > 0
        self._seen.add(ref)
        self.orders[ref] = [buy, price, shares, mpid]

    def queue(self, buy):
        """(price, shares, mpid) by price, then arrival."""
        side = [tuple(each[1:]) for each in self.orders.values() if each[0] == buy]
        return sorted(side, key=lambda each: -each[0] if buy else each[0])

    def best(self, buy):
        prices = [each[1] for each in self.orders.values() if each[0] == buy]
        return (max if buy else min)(prices, default=0)
