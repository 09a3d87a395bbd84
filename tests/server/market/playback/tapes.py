"""Recordings written from the ITCH specification, and a plain reading of any feed."""

from struct import pack, unpack_from

from ..other_participants import dollars, time_of

AAPL, MSFT = 13, 0x0A2E  # locates; the second's bytes mean something in a pattern
NAMES = {AAPL: b"AAPL    ", MSFT: b"MSFT    "}


def record(letter, time, layout, *fields, locate=AAPL):
    body = letter + pack(">HH", locate, 0) + time_of(time).to_bytes(6) + pack(layout, *fields)
    return pack(">H", len(body)) + body


DIRECTORY = b"".join(
    record(b"R", "03:00", ">8s20s", name, b"QN\0\0\0dNCZ PNN1N\0\0\0\0N", locate=locate)
    for locate, name in NAMES.items()
)


def add(time, ref, side, shares, price, locate=AAPL):
    fields = (ref, side, shares, NAMES[locate], dollars(price))
    return record(b"A", time, ">QcI8sI", *fields, locate=locate)


def execute(time, ref, shares):
    return record(b"E", time, ">QIQ", ref, shares, 1)


def execute_at(time, ref, shares, printable, price):
    return record(b"C", time, ">QIQcI", ref, shares, 1, printable, dollars(price))


def cancel(time, ref, shares):
    return record(b"X", time, ">QI", ref, shares)


def delete(time, ref, locate=AAPL):
    return record(b"D", time, ">Q", ref, locate=locate)


def replace(time, old, new, shares, price):
    return record(b"U", time, ">QQII", old, new, shares, dollars(price))


def action(time, state, reason=b"    "):
    return record(b"H", time, ">8scc4s", NAMES[AAPL], state, b" ", reason)


def config(file, start="10:00", symbol="", more=""):
    return (
        f'symbols = [{{ symbol = "AAPL"{symbol} }}, {{ symbol = "MSFT", prior_close = "5" }}]\n'
        f'[venue]\ndate = 2026-03-02\nclock = "manual"\nstart = "{start}"\n{more}\n'
        f'[playback]\nfile = "{file}"\nsymbols = ["AAPL"]\n'
    )


def resting(venue, symbol="AAPL"):
    book = venue.state.books[symbol]
    orders = [each.owner() for each in book.bids.entries() + book.asks.entries()]
    return [(order.terms.client_id, order.open) for order in orders]


def hidden(time, shares, price):
    return record(b"P", time, ">QcI8sIQ", 0, b"B", shares, NAMES[AAPL], dollars(price), 1)


def cross(time, shares, price, kind):
    return record(
        b"Q", time, ">Q8sIQc", shares, NAMES[AAPL], dollars(price) if shares else 0, 2, kind
    )


def indicator(time, paired, imbalance, side, reference, near=None, kind=b"C"):
    prices = (dollars(near) if near else 0,) * 2 + (dollars(reference),)
    return record(
        b"I", time, ">QQc8sIIIcc", paired, imbalance, side, NAMES[AAPL], *prices, kind, b"L"
    )


def unframed(data):
    at, found = 0, []
    while at < len(data):
        size = int.from_bytes(data[at : at + 2])
        found.append(data[at + 2 : at + 2 + size])
        at += 2 + size
    return found


def of_kind(messages, letter):
    return [each for each in messages if each[:1] in letter]


def rebuilt(messages):
    """Each change to the displayed shares at a price, and each printed trade, with their times."""
    orders, changes, trades = {}, [], []

    def change(ref, shares):
        symbol, side, price, had = orders[ref]
        orders[ref] = symbol, side, price, had + shares
        changes.append((time, symbol, side, price, shares))

    for each in messages:
        letter, time = each[:1], int.from_bytes(each[5:11])
        ref = int.from_bytes(each[11:19])
        if letter in b"AF":
            side, shares, symbol, price = unpack_from(">cI8sI", each, 19)
            orders[ref] = symbol, side, price, 0
            change(ref, shares)
        elif letter in b"DU":
            change(ref, -orders[ref][3])
            if letter == b"U":
                new, shares, price = unpack_from(">QII", each, 19)
                orders[new] = *orders[ref][:2], price, 0
                change(new, shares)
        elif letter in b"XEC":
            shares = int.from_bytes(each[19:23])
            change(ref, -shares)
            if letter == b"E" or each[31:32] == b"Y":
                price = int.from_bytes(each[32:36]) or orders[ref][2]
                trades.append((time, orders[ref][0], shares, price))
        elif letter == b"P":
            shares, symbol, price = unpack_from(">I8sI", each, 20)
            trades.append((time, symbol, shares, price))
        elif letter == b"Q" and any(each[11:19]):
            shares, symbol, price = unpack_from(">Q8sI", each, 11)
            trades.append((time, symbol, shares, price))
    return changes, trades
