"""OUCH 4.2 messages, written from the specification's tables with plain `struct`."""

from struct import pack

from tests.server.links.soup_peer import TEN

MARKET = 0x7FFFFFFF
USUAL = {
    "side": b"B",
    "shares": 100,
    "stock": b"AAPL",
    "price": 110_000,
    "tif": 99_999,
    "firm": b"    ",
    "display": b"Y",
    "capacity": b"A",
    "iso": b"N",
    "min_qty": 0,
    "cross": b"N",
}


def _token(text):
    return text.encode().ljust(14)


def _fields(given, names):
    assert given.keys() <= USUAL.keys(), given
    values = USUAL | given
    values["stock"] = values["stock"].ljust(8)
    return [values[name] for name in names.split()]


def enter(token, customer=b" ", **terms):
    fields = _fields(terms, " ".join(USUAL))
    return pack(">c14scI8sII4scccIc", b"O", _token(token), *fields) + customer


def replace(old, new, **terms):
    fields = _fields(terms, "shares price tif display iso min_qty")
    return pack(">c14s14sIIIccI", b"U", _token(old), _token(new), *fields)


def cancel(token, shares=0):
    return pack(">c14sI", b"X", _token(token), shares)


def modify(token, side, shares):
    return pack(">c14scI", b"M", _token(token), side, shares)


def trade_now(token):
    return b"N" + _token(token)


def about(kind, token, time=TEN):
    """How every message about an order begins; all there is of P, I and N."""
    return pack(">cQ14s", kind, time, _token(token))


def _terms(ref, state, terms):
    terms = {"firm": b"ALFA"} | terms
    before = _fields(terms, "side shares stock price tif firm display")
    after = _fields(terms, "capacity iso min_qty cross")
    return pack(">cI8sII4scQccIcc", *before, ref, *after, state)


def system_event(code, time):
    return pack(">cQc", b"S", time, code)


def accepted(token, ref, time=TEN, state=b"L", **terms):
    return about(b"A", token, time) + _terms(ref, state, terms) + b" "


def replaced(old, new, ref, time=TEN, state=b"L", **terms):
    return about(b"U", new, time) + _terms(ref, state, terms) + _token(old) + b" "


def canceled(token, shares, reason=b"U", time=TEN):
    return about(b"C", token, time) + pack(">Ic", shares, reason)


def aiq_canceled(token, shares, prevented, flag, price=110_000):
    return about(b"D", token) + pack(">IcIIc", shares, b"Q", prevented, price, flag)


def executed(token, shares, flag, match, price=110_000, time=TEN):
    return about(b"E", token, time) + pack(">IIcQ", shares, price, flag, match)


def broken(token, match, reason):
    return about(b"B", token) + pack(">Qc", match, reason)


def rejected(token, reason, time=TEN):
    return about(b"J", token, time) + reason


def priority_update(token, price, display, ref, time=TEN):
    return about(b"T", token, time) + pack(">IcQ", price, display, ref)


def modified(token, side, shares):
    return about(b"M", token) + pack(">cI", side, shares)
