"""OUCH 5.0 messages, written from the specification's tables with plain `struct`.

`options` are pairs of a tag and a value, in wire order.
"""

from struct import pack

from tests.server.links.soup_peer import TEN

MARKET = 0x7FFFFFFF
USUAL = {
    "side": b"B",
    "shares": 100,
    "symbol": b"AAPL",
    "price": 110_000,
    "tif": b"5",
    "display": b"Y",
    "capacity": b"A",
    "iso": b"N",
    "cross": b"N",
    "own_id": b"mine",
}


def u32(number):
    return pack(">I", number)


def channel(index):
    return 28, bytes([index])


def appendage(options):
    body = b"".join(bytes([len(value) + 1, tag]) + value for tag, value in options)
    return pack(">H", len(body)) + body


def _if_any(options):
    return appendage(options) if options else b""


def _fields(given, names):
    assert given.keys() <= USUAL.keys(), given
    values = USUAL | given
    values |= {"symbol": values["symbol"].ljust(8), "own_id": values["own_id"].ljust(14)}
    return [values[name] for name in names.split()]


def enter(number, *options, **terms):
    fields = _fields(terms, " ".join(USUAL))
    return pack(">cIcI8sQccccc14s", b"O", number, *fields) + appendage(options)


def replace(old, new, *options, **terms):
    fields = _fields(terms, "shares price tif display iso own_id")
    return pack(">cIIIQccc14s", b"U", old, new, *fields) + appendage(options)


def cancel(number, shares=0, *options):
    return pack(">cII", b"X", number, shares) + _if_any(options)


def modify(number, side, shares, *options):
    return pack(">cIcI", b"M", number, side, shares) + _if_any(options)


def mass_cancel(number, *options, firm=b"ALFA", symbol=b""):
    return pack(">cI4s8s", b"C", number, firm, symbol.ljust(8)) + appendage(options)


def switch(kind, number, *options, firm=b"ALFA"):
    """Disable (D) or Enable (E)."""
    return pack(">cI4s", kind, number, firm) + appendage(options)


def query(*options):
    return b"Q" + _if_any(options)


def about(kind, number, time=TEN):
    """How every reply begins; all there is of P, I and Q."""
    return pack(">cQI", kind, time, number)


def _terms(ref, state, terms):
    before = _fields(terms, "side shares symbol price tif display")
    *after, own_id = _fields(terms, "capacity iso cross own_id")
    return pack(">cI8sQccQcccc14s", *before, ref, *after, state, own_id)


def accepted(number, ref, *options, time=TEN, state=b"L", **terms):
    return about(b"A", number, time) + _terms(ref, state, terms) + appendage(options)


def replaced(old, new, ref, *options, time=TEN, state=b"L", **terms):
    return about(b"U", old, time) + u32(new) + _terms(ref, state, terms) + appendage(options)


def canceled(number, shares, *options, reason=b"U", time=TEN):
    return about(b"C", number, time) + pack(">Ic", shares, reason) + _if_any(options)


def aiq_canceled(number, shares, prevented, flag, strategy, *options):
    body = pack(">IcIQcc", shares, b"Q", prevented, 110_000, flag, strategy)
    return about(b"D", number) + body + _if_any(options)


def executed(number, shares, flag, match, *options, price=110_000, time=TEN):
    body = pack(">IQcQ", shares, price, flag, match)
    return about(b"E", number, time) + body + appendage(options)


def broken(number, match, reason, *options):
    return about(b"B", number) + pack(">Qc14s", match, reason, b"mine".ljust(14)) + _if_any(options)


def rejected(number, code, *options, own_id=b"mine", time=TEN):
    return about(b"J", number, time) + pack(">H14s", code, own_id.ljust(14)) + _if_any(options)


def priority_update(number, price, display, ref, *options):
    return about(b"T", number) + pack(">QcQ", price, display, ref) + _if_any(options)


def modified(number, side, shares, *options):
    return about(b"M", number) + pack(">cI", side, shares) + _if_any(options)


def echoed(kind, request):
    """The response to a Mass Cancel, Disable or Enable repeats it behind a timestamp."""
    return pack(">cQ", kind, TEN) + request[1:]
