"""One symbol's order flow as plain rows, from ITCH or from a LOBSTER message file."""

import csv
import gzip
import io
from collections.abc import Callable, Generator, Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Final, NamedTuple

from ....engine.units import DAY, SECOND
from ....protocols import itch
from ..recording import Recording, RecordingError

ADD, REDUCE, DELETE, EXECUTION, HIDDEN_EXECUTION = range(1, 6)  # as LOBSTER numbers them
_LONGEST_LINE: Final = 4096
_ROWS_A_REPORT: Final = 1000


class Row(NamedTuple):
    time: int
    kind: int
    ref: int
    shares: int
    price: int
    buy: bool  # the resting side; unknown for a hidden execution


def read(
    path: Path, symbol: str | None, on_progress: Callable[[float], None]
) -> Generator[Row, None, None]:
    """Raises `RecordingError`. An ITCH file of several symbols needs `symbol`."""
    recording = Recording(str(path))
    if _is_text(recording.head()):
        yield from _from_lobster(path, on_progress)
        return
    [locate] = recording.locates([symbol or recording.only_symbol()])

    def own_messages() -> Iterator[bytes]:
        for number, message in enumerate(recording.messages([locate])):
            if number % _ROWS_A_REPORT == 0:
                on_progress(recording.percent)
            if int.from_bytes(message[1:3]) == locate:
                yield message

    yield from from_itch(own_messages())


def _is_text(head: bytes) -> bool:
    return head.startswith((b"\xff\xfe", b"\xfe\xff")) or b"\0" not in head


def from_itch(messages: Iterable[bytes]) -> Iterator[Row]:
    """A replace is a delete and an add. Executions in a cross are left out."""
    orders: dict[int, tuple[int, int, bool]] = {}
    for message in messages:
        letter, time = message[:1], int.from_bytes(message[5:11])
        ref = int.from_bytes(message[11:19])
        if letter in b"AF":
            _, _, _, _, _, _, side, shares, _, price = itch.ADD_ORDER.struct.unpack_from(message)
            orders[ref] = shares, price, side == b"B"
            yield Row(time, ADD, ref, shares, price, side == b"B")
        elif letter == b"P":
            shares, price = int.from_bytes(message[20:24]), int.from_bytes(message[32:36])
            yield Row(time, HIDDEN_EXECUTION, 0, shares, price, True)
        elif letter in b"DUXEC" and ref in orders:
            left, price, buy = orders.pop(ref)
            shares = left if letter in b"DU" else int.from_bytes(message[19:23])
            traded = letter == b"E" or (letter == b"C" and message[31:32] == b"Y")
            kind = EXECUTION if traded else DELETE if letter in b"DU" else REDUCE
            yield Row(time, kind, ref, shares, price, buy)
            if shares < left:
                orders[ref] = left - shares, price, buy
            elif letter == b"U":
                ref = int.from_bytes(message[19:27])
                shares, price = int.from_bytes(message[27:31]), int.from_bytes(message[31:35])
                orders[ref] = shares, price, buy
                yield Row(time, ADD, ref, shares, price, buy)


def _from_lobster(path: Path, on_progress: Callable[[float], None]) -> Iterator[Row]:
    number = 0
    try:
        with path.open("rb") as file:
            raw = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
            wide = raw.peek(2)[:2] in (b"\xff\xfe", b"\xfe\xff")
            text = io.TextIOWrapper(raw, "utf-16" if wide else "utf-8-sig", "replace")
            for number, line in enumerate(iter(lambda: text.readline(_LONGEST_LINE), ""), 1):
                if number % _ROWS_A_REPORT == 0:
                    on_progress(100 * file.tell() / path.stat().st_size)
                delimiter = next((each for each in ";\t" if each in line), ",")
                cells = [each.strip() for each in next(csv.reader([line], delimiter=delimiter))]
                is_header = number == 1 and len(cells) >= 6 and cells[1][:1].isalpha()
                if any(cells) and not is_header and (row := _row(cells)).kind <= HIDDEN_EXECUTION:
                    yield row
    except (ValueError, ArithmeticError, csv.Error):
        raise RecordingError(
            f"{path}: line {number:,} is not a LOBSTER message: expected seconds since midnight,"
            " type, order id, shares, price and side"
        ) from None
    except (OSError, EOFError) as error:
        raise RecordingError(f"{path}: cannot be read after line {number:,}: {error}") from None


def _row(cells: list[str]) -> Row:
    kind, ref, shares, price, side = map(int, cells[1:6])
    time = int(Decimal(cells[0].replace(",", ".")) * SECOND)
    sound = kind > HIDDEN_EXECUTION or (shares > 0 and price > 0 and side in (1, -1))
    if not (0 <= time < DAY and ADD <= kind <= 7 and sound and max(shares, price) < 1 << 32):
        raise ValueError
    return Row(time, kind, ref, shares, price, side == 1)
