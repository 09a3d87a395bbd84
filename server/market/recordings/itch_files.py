"""ITCH 5.0 in each framing, read for a few symbols out of a file of any size."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import Final

from ....engine.units import DAY
from ....protocols import itch
from . import messages
from .messages import EVERYONE, ORDER_LETTERS, SYMBOL_AT, Unreadable

_SIZES: Final = {layout.letter[0]: layout.size for layout in itch.MESSAGES.values()}
_LONGEST: Final = 3 + max(_SIZES.values())
_SOUP_OTHERS: Final = b"+AHZ"  # debug, login accepted, heartbeat, end of session
_TRIED: Final = 3  # sound messages that settle the framing


class Framing:
    """What stands before each message. It never gives the length: the type letter does."""

    def __init__(self, prefixes: dict[int, bytes], sizes: dict[int, int] = _SIZES) -> None:
        self.prefixes, self.sizes = prefixes, sizes
        self.width = len(prefixes[ord("A")])

    def end_of(self, buffer: bytes, at: int) -> int:
        """Of the message whose prefix starts here; 0 if none does. It may lie past the buffer."""
        start = at + self.width
        if start >= len(buffer) or buffer[at:start] != self.prefixes.get(buffer[start]):
            return 0
        return start + self.sizes[buffer[start]]

    def end_of_other(self, buffer: bytes, at: int) -> int:
        """Likewise of a Soup packet that carries no message."""
        is_other = self is SOUP and len(buffer) > at + 2 and buffer[at + 2] in _SOUP_OTHERS
        size = int.from_bytes(buffer[at : at + 2], "big")
        return at + 2 + size if is_other and 0 < size <= 1024 else 0

    def fits(self, head: bytes) -> bool:
        at = count = 0
        while count < _TRIED and at < len(head):
            end = self.end_of(head, at)
            if end and end <= len(head) and messages.time_of(head[at + self.width : end]) < DAY:
                count, at = count + 1, end
            elif other := self.end_of_other(head, at):
                at = other
            else:  # only a length can vouch for so few
                return count > 0 and (self is LENGTHS or self is SOUP or head[at:] == b"\0\0")
        return count > 0

    def skipper(self, locates: Collection[int]) -> re.Pattern[bytes]:
        """Matches a run of sound messages for other symbols, several times faster than a loop."""
        wanted = b"|".join(re.escape(locate.to_bytes(2, "big")) for locate in locates)
        records = [
            b"%b(?!%b).{%d}" % (re.escape(prefix + bytes([x])), wanted, self.sizes[x] - 1)
            for x, prefix in sorted(self.prefixes.items(), key=_commonest_first)
        ]
        return re.compile(b"(?:%b)*+" % b"|".join(records), re.DOTALL)


def _commonest_first(item: tuple[int, bytes]) -> int:
    return ORDER_LETTERS.find(item[0]) % 256


def _with_lengths(sizes: dict[int, int]) -> Framing:
    return Framing({letter: size.to_bytes(2, "big") for letter, size in sizes.items()}, sizes)


LENGTHS: Final = _with_lengths(_SIZES)
SOUP: Final = Framing({x: (size + 1).to_bytes(2, "big") + b"S" for x, size in _SIZES.items()})
FRAMINGS: Final = (
    LENGTHS,
    SOUP,
    Framing(dict.fromkeys(_SIZES, b"\0\0")),
    Framing(dict.fromkeys(_SIZES, b"")),
)
WITH_GAPS: Final = _with_lengths(_SIZES | {messages.GAP[0]: messages.GAP_SIZE})
_MOST_SKIPPED_FOR: Final = 64  # symbols; for more, the pattern is slower than the loop


def read(
    chunks: Iterable[bytes], framing: Framing, locates: Collection[int] | None
) -> Iterator[bytes]:
    """These symbols' messages, or with None everyone's, and a tick for each chunk."""
    wanted = None if locates is None else {EVERYONE, *locates}
    few = wanted is not None and len(wanted) <= _MOST_SKIPPED_FOR
    skip = framing.skipper(wanted).match if wanted is not None and few else None
    buffer, consumed, width = b"", 0, framing.width
    for chunk in chunks:
        buffer, at = buffer + chunk, 0
        while True:
            end = framing.end_of(buffer, at)
            if end == 0:
                end = framing.end_of_other(buffer, at)
                if end == 0 or end > len(buffer):
                    break
            elif end > len(buffer):
                break
            elif wanted is None or (buffer[at + width + 1] << 8 | buffer[at + width + 2]) in wanted:
                yield buffer[at + width : end]
            elif at == 0:
                yield messages.tick(messages.time_of(buffer[width:end]))
            elif skip is not None and (run := skip(buffer, end)):
                end = run.end()
            at = end
        buffer, consumed = buffer[at:], consumed + at
        if end == 0 and len(buffer) >= _LONGEST:
            break
    if buffer not in (b"", b"\0\0"):
        raise Unreadable(f"is damaged or cut short at byte {consumed:,} of its messages")


def relocated(stream: Iterable[bytes], locates: dict[str, int] | None) -> Iterator[bytes]:
    """For a file whose own locates mean nothing. With None, symbols are numbered as they come."""
    known = dict(locates or {})
    orders: dict[int, tuple[int, int]] = {}  # locate and shares
    for count, message in enumerate(stream):
        letter, locate = message[:1], -1
        if letter in SYMBOL_AT:
            symbol = messages.symbol_of(message)
            if locates is None and symbol not in known and len(known) < 0xFFFF:
                known[symbol] = len(known) + 1
            locate = known.get(symbol, -1)
            if locate > 0 and letter in b"AF":
                orders[messages.ref_of(message)] = locate, int.from_bytes(message[20:24], "big")
        elif letter in ORDER_LETTERS:
            locate = _follow(orders, letter, message)
        else:
            locate = EVERYONE
        if locate >= 0:
            yield letter + locate.to_bytes(2, "big") + message[3:]
        elif count % 2000 == 0:
            yield messages.tick(messages.time_of(message))


def _follow(orders: dict[int, tuple[int, int]], letter: bytes, message: bytes) -> int:
    locate, shares = orders.pop(messages.ref_of(message), (-1, 0))
    if locate > 0 and letter == b"U":
        ref = int.from_bytes(message[19:27], "big", signed=True)
        orders[ref] = locate, int.from_bytes(message[27:31], "big")
    elif letter != b"D" and (left := shares - int.from_bytes(message[19:23], "big")) > 0:
        orders[messages.ref_of(message)] = locate, left
    return locate
