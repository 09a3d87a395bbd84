"""The rows of LOBSTER's two files, as it writes them or as a spreadsheet saves them."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Final, NamedTuple

from ....engine.units import DAY, SECOND
from .containers import Contents
from .messages import Unreadable

ADD, REDUCE, DELETE, EXECUTION, HIDDEN_EXECUTION, CROSS, HALT = range(1, 8)
_LONGEST_LINE: Final = 1 << 16
_WIDE: Final = (b"\xff\xfe", b"\xfe\xff")


class Row(NamedTuple):
    time: int
    kind: int
    ref: int
    shares: int
    price: int
    buy: bool  # the resting side; unknown for ITCH's hidden executions


def _encoding(head: bytes) -> str:
    return "utf-16" if head.startswith(_WIDE) else "utf-8-sig"


def first_lines(head: bytes) -> list[str]:
    lines = head.decode(_encoding(head), "replace").splitlines()
    return [line for line in lines if _is_data(line)][:2]


def _is_data(line: str) -> bool:
    return bool(line.strip(" \t\r\n,;")) and not line.lower().startswith(("sep=", '"sep='))


def cells_of(line: str) -> list[str]:
    """No cell is text, so quotes only ever guard a decimal comma."""
    delimiter = ";" if ";" in line else "\t" if "\t" in line else ","
    if '"' in line:
        line = re.sub('"([^"]*)"', lambda found: found[1].replace(",", "."), line)
    return line.split(delimiter)


def lines_of(contents: Contents) -> Iterator[tuple[int, str]]:
    """With their numbers, less a header and blank ones."""
    text = io.TextIOWrapper(io.BufferedReader(contents), _encoding(contents.head), "replace")
    first = True
    for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
        if _is_data(line):
            if not (first and len(re.findall("[A-Za-z]{3}", line)) > 1):
                yield number, line
            first = False


def whole(cell: str) -> int:
    """A spreadsheet may add ".0". One that wrote "1.6E+07" has lost digits."""
    try:
        return int(cell)
    except ValueError:
        return int(re.sub(r"[.,]0*\s*$", "", cell))


def row_of(line: str) -> Row | None:
    cells = cells_of(line)
    with suppress(ValueError, ArithmeticError):
        kind, ref, shares, price, side = map(whole, cells[1:6])
        seconds = Decimal(cells[0].replace(",", "."))
        if not (0 <= seconds < DAY // SECOND and ADD <= kind <= HALT):
            return None
        if kind == HALT:
            sound = price in (-1, 0, 1)
        elif kind == CROSS:
            sound = shares >= 0 and price >= 0
        else:
            sound = shares > 0 and price > 0 and side in (1, -1) and -1 <= ref < 1 << 63
        if sound and max(shares, price) < 1 << 32:
            return Row(int(seconds * SECOND), kind, ref, shares, price, side == 1)
    return None


def rows(contents: Contents) -> Iterator[Row]:
    for number, line in lines_of(contents):
        row = row_of(line)
        if row is None:
            rounded = "; a spreadsheet has rounded a number" if "E+" in line.upper() else ""
            raise Unreadable(
                f"line {number:,} is not a LOBSTER message: expected seconds since midnight,"
                f" type, order id, shares, price and side{rounded}"
            )
        yield row
