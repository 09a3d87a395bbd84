"""The requests on the command line."""

from typing import Any, NamedTuple

from ..common import fail

FORMS = (
    "SIDE SHARES SYMBOL PRICE, as in buy 100 ZVZZT 10.00; cancel ID [SHARES];"
    " or replace ID SHARES PRICE"
)


class Enter(NamedTuple):
    side: Any
    shares: int
    symbol: str
    price: str | None


class Cancel(NamedTuple):
    id: str
    shares: int


class Replace(NamedTuple):
    id: str
    shares: int  # for the whole chain, earlier executions included
    price: str | None


Request = Enter | Cancel | Replace


def parse(words: list[str]) -> list[Request]:
    from ...clients.terms import check_values

    requests: list[Request] = []
    try:
        while words:
            match words:
                case ["cancel", id, shares, *rest] if shares.isdecimal():
                    requests.append(Cancel(id, int(shares)))
                case ["cancel", id, *rest]:
                    requests.append(Cancel(id, 0))
                case ["replace", id, shares, price, *rest] if shares.isdecimal():
                    requests.append(Replace(id, int(shares), _limit(price)))
                case [side, shares, symbol, price, *rest] if (
                    shares.isdecimal() and side != "replace"
                ):
                    check_values({"side": side})
                    requests.append(Enter(side, int(shares), symbol, _limit(price)))
                case _:
                    raise ValueError(f"cannot read {' '.join(words)!r}; expected {FORMS}")
            words = rest
    except ValueError as error:
        fail(error, 2)
    return requests


def _limit(price: str) -> str | None:
    from ...clients.order_entry.prices import to_wire

    if price == "market":
        return None
    to_wire(price)
    return price
