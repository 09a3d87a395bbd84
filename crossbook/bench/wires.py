"""Flow as bytes, made before the clock starts so that the generator is never the limit."""

import time
from typing import Final

from ..protocols import fix, ouch42, rash, soup
from ..protocols.fix.builder import Fields
from .flow import Step

MPID: Final = "LOAD"


def symbol_name(number: int) -> str:
    return f"S{number}"


def token(number: int) -> bytes:
    """The orders that mark the end of a burst have negative numbers, and a series of their own."""
    return b"T%013d" % number if number > 0 else b"Z%013d" % -number


class Wire:
    """One connection's side of a protocol."""

    protocol = ""

    def login(self, sequence: int = 0) -> bytes:
        return soup.ClientSession(0).login("", "", "", sequence)

    def encode(self, step: Step) -> bytes:
        raise NotImplementedError


def _unsequenced(message: bytes) -> bytes:
    return (len(message) + 1).to_bytes(2, "big") + b"U" + message


class OuchWire(Wire):
    protocol = "ouch42"

    def encode(self, step: Step) -> bytes:
        if step.shares == 0:
            return _unsequenced(ouch42.CANCEL_ORDER.struct.pack(b"X", token(step.number), 0))
        return _unsequenced(
            ouch42.ENTER_ORDER.struct.pack(
                *(b"O", token(step.number), b"B" if step.buy else b"S", step.shares),
                *(
                    symbol_name(step.symbol).ljust(8).encode(),
                    step.price,
                    0 if step.ioc else 99_999,
                ),
                *(MPID.encode(), b"Y", b"A", b"N", 0, b"N", b"N"),
            )
        )


class RashWire(Wire):
    protocol = "rash"

    def __init__(self, midpoint: bool = False) -> None:
        self._display, self._peg = (b"N", b"M") if midpoint else (b"Y", b"N")

    def encode(self, step: Step) -> bytes:
        if step.shares == 0:
            return _unsequenced(rash.CANCEL_ORDER.struct.pack(b"X", token(step.number), b"000000"))
        none, no_price = b"0" * 6, b"0" * 10
        return _unsequenced(
            rash.ENTER_ORDER.struct.pack(
                *(b"O", token(step.number), b"B" if step.buy else b"S", b"%06d" % step.shares),
                *(symbol_name(step.symbol).ljust(8).encode(), b"%010d" % step.price),
                *(b"00000" if step.ioc else b"99999", MPID.encode(), self._display, none, none),
                *(self._peg, b"+", no_price, no_price, b"N", b"+", no_price),
                *(b"A", none, b"INET", b" " * 32, b"N", b"N"),
            )
        )


class FixWire(Wire):
    protocol = "fix"

    def __init__(self) -> None:
        self._envelope = fix.Envelope("FIX.4.2", MPID, "INET")
        self._sent = 0
        self._now = time.time_ns()

    def _frame(self, msg_type: str, fields: Fields) -> bytes:
        self._sent += 1
        return self._envelope.frame(self._sent, fix.stamp(fix.build(msg_type, fields), self._now))

    def login(self, sequence: int = 0) -> bytes:
        return self._frame("A", {98: 0, 108: 600, 141: "Y"})

    def encode(self, step: Step) -> bytes:
        order = token(step.number).decode()
        common: Fields = {
            55: symbol_name(step.symbol),
            54: 1 if step.buy else 2,
            60: fix.format_timestamp(self._now),
        }
        if step.shares == 0:
            return self._frame("F", {11: f"C{order}", 41: order, 38: 100, **common})
        terms: Fields = {
            38: step.shares,
            40: 2,
            44: fix.format_price(step.price),
            59: 3 if step.ioc else 0,
        }
        return self._frame("D", {11: order, 21: 1, **common, **terms})


def venue_config(protocols: list[str], symbols: int = 1, prior_close: str | None = "100") -> str:
    """Ports p0, p1 and so on, with ITCH, a running clock and risk levels that are never reached."""
    close = f'prior_close = "{prior_close}"\n' if prior_close else ""
    levels = "gross_executed = 9e12, gross_notional = 9e12, max_order_notional = 9e8"
    tables = [
        '[venue]\ndate = 2026-03-02\nclock = "running"\nstart = "10:00:00"\n',
        f'[[participants]]\nmpid = "{MPID}"\nrisk = {{ {levels} }}\n',
        '[[ports]]\nname = "itch"\nprotocol = "itch"\nidle_timeout = 3600\n',
        *(f'[[symbols]]\nsymbol = "{symbol_name(n)}"\n{close}' for n in range(symbols)),
    ]
    for number, protocol in enumerate(protocols):
        login = f'username = "{MPID}"' if protocol == "fix" else "idle_timeout = 3600"
        tables.append(f'[[ports]]\nname = "p{number}"\nprotocol = "{protocol}"\n{login}\n')
    return "\n".join(tables)
