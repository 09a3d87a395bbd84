"""ITCH 5.0 messages, written from the specification's tables, and a book built from them."""

from struct import pack, unpack_from

from tests.server.links.soup_peer import TEN

AAPL, PENY = b"AAPL    ", b"PENY    "


def message(kind, form, *fields, locate=1, time=TEN):
    return pack(">cHH", kind, locate, 0) + time.to_bytes(6, "big") + pack(">" + form, *fields)


def system_event(code, time):
    return message(b"S", "c", code, locate=0, time=time)


def action(state, reason=b"", stock=AAPL, **header):
    return message(b"H", "8scc4s", stock, state, b" ", reason.ljust(4), **header)


def reg_sho(code, stock=AAPL, **header):
    return message(b"Y", "8sc", stock, code, **header)


def add(ref, shares=100, price=110_000, side=b"B", **header):
    return message(b"A", "QcI8sI", ref, side, shares, AAPL, price, **header)


def attributed(ref, mpid, shares=100, price=110_000):
    return message(b"F", "QcI8sI4s", ref, b"B", shares, AAPL, price, mpid)


def executed(ref, shares, match):
    return message(b"E", "QIQ", ref, shares, match)


def executed_at(ref, shares, match, printable, price, **header):
    return message(b"C", "QIQcI", ref, shares, match, printable, price, **header)


def reduced(ref, shares):
    return message(b"X", "QI", ref, shares)


def deleted(ref, **header):
    return message(b"D", "Q", ref, **header)


def replaced(old, new, shares, price):
    return message(b"U", "QQII", old, new, shares, price)


def hidden_trade(shares, price, match):
    return message(b"P", "QcI8sIQ", 0, b"B", shares, AAPL, price, match)


def cross(shares, price, match, kind, stock=AAPL, **header):
    return message(b"Q", "Q8sIQc", shares, stock, price, match, kind, **header)


def imbalance(paired, excess, side, far, near, reference, kind, variation, stock=AAPL, **header):
    fields = (paired, excess, side, stock, far, near, reference, kind, variation)
    return message(b"I", "QQc8sIIIcc", *fields, **header)


class Book:
    """Fails on a reference used twice, and on any message about an order that it does not hold."""

    def __init__(self, messages=()):
        self.orders = {}  # by reference, oldest first: side, shares, stock, price, MPID
        self._used = set()
        self.apply(messages)

    def apply(self, messages):
        for data in messages:
            kind = data[:1]
            if kind in b"AF":
                ref, *order = unpack_from(">QcI8sI", data, 11)
                self._add(ref, [*order, data[36:]])
            elif kind in b"ECX":
                ref, shares = unpack_from(">QI", data, 11)
                assert 0 < shares <= self.orders[ref][1]
                self.orders[ref][1] -= shares
                if self.orders[ref][1] == 0:
                    del self.orders[ref]
            elif kind == b"D":
                del self.orders[unpack_from(">Q", data, 11)[0]]
            elif kind == b"U":
                old, new, shares, price = unpack_from(">QQII", data, 11)
                side, _, stock, _, mpid = self.orders.pop(old)
                self._add(new, [side, shares, stock, price, mpid])

    def _add(self, ref, order):
        assert ref not in self._used
        assert order[1] > 0
        self._used.add(ref)
        self.orders[ref] = order

    def side(self, side, stock=AAPL):
        """Price, shares, reference and MPID; best price first, and then oldest."""
        found = [
            (price, shares, ref, mpid)
            for ref, (own_side, shares, own_stock, price, mpid) in self.orders.items()
            if (own_side, own_stock) == (side, stock)
        ]
        return sorted(found, key=lambda order: -order[0] if side == b"B" else order[0])
