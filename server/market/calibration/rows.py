"""One symbol's order flow as plain rows, from any recording."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from pathlib import Path
from typing import Final, TypeVar

from ....protocols import itch
from ..playback.files import Files
from ..recordings import messages
from ..recordings.lobster_rows import ADD, DELETE, EXECUTION, HIDDEN_EXECUTION, REDUCE, Row
from ..recordings.messages import RecordingError
from ..recordings.recording import Recording

T = TypeVar("T")
_ROWS_A_REPORT: Final = 1000


def read(
    path: Path, symbol: str | None, on_progress: Callable[[float], None]
) -> Generator[Row, None, None]:
    """Raises `RecordingError`. A file of several symbols needs `symbol`."""
    recording = Recording(str(path))

    def reported(stream: Generator[T, None, None]) -> Iterator[T]:
        with closing(stream):
            for number, each in enumerate(stream):
                if number % _ROWS_A_REPORT == 0:
                    on_progress(recording.percent())
                yield each

    if recording.is_lobster():  # its rows tell also of orders that are older than the file
        yield from (x for x in reported(recording.lobster_rows()) if x.kind <= HIDDEN_EXECUTION)
        return
    files = Files([str(path)], [symbol] if symbol else [])
    files.require_all()
    if len(files.symbols) > 1:
        raise RecordingError(f"{path}: has {len(files.symbols):,} symbols; name one with --symbol")
    stream = reported(recording.messages(files.locates(0), files.surveys[0].by_name))
    yield from from_itch(x for x in stream if messages.locate_of(x) != messages.EVERYONE)


def from_itch(stream: Iterable[bytes]) -> Iterator[Row]:
    """A replace is a delete and an add. Executions in a cross are left out."""
    orders: dict[int, tuple[int, int, bool]] = {}
    for message in stream:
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
