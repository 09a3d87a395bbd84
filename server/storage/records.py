"""What the journal holds. docs/reference/storage.md describes the format and how it may change."""

import datetime
from functools import reduce
from operator import or_
from typing import Any, Final, Literal

from msgspec import Raw, Struct, field, json, msgpack

from ...config.additions import Addition
from ...config.blueprint import Blueprint
from ...engine.commands import Command
from ...engine.events import Broken, Event, RiskNotice
from ...engine.saving.saved import SavedEngine

FORMAT_VERSION: Final = 2


class Received(Command, frozen=True):
    """Application messages, as they came. Logins, and so passwords, are not among them."""

    port: str
    messages: list[bytes]


class FixSent(Command, frozen=True):
    """A session-level message, which takes a sequence number as any other does."""

    port: str
    body: bytes


class FixSequences(Command, frozen=True):
    port: str
    next_in: int
    skipped: int  # the stream's messages from before the last sequence reset


class Extend(Command, frozen=True):
    """New symbols, firms and ports, and the ports that gain MPIDs."""

    more: Blueprint


class Bookkeeping(Command, frozen=True):
    """For the back office alone."""


class SetAdditions(Bookkeeping, frozen=True):
    """Rows that the admin API has added to the config, and the places of those to forget."""

    added: tuple[Addition, ...] = ()
    forgotten: tuple[tuple[str, str], ...] = ()


class SetJoining(Bookkeeping, frozen=True):
    joining: bool  # a session's first recorded books are only partly entered


class SetPlayed(Bookkeeping, frozen=True):
    symbols: tuple[str, ...]  # those whose books are the recording's


class Played(Bookkeeping, frozen=True):
    """How far playback has come."""

    time: int = 0  # of its next message, if that is already due
    done: int = 0  # messages of that time
    in_turn: int = 0  # executions that took the order which our book had first


class OutOfTurn(Bookkeeping, frozen=True):
    """A recorded execution that took another. The references are the file's."""

    time: int
    symbol: str
    buy: bool
    ref: int
    order_price: int
    shares: int
    price: int
    first_ref: int
    first_price: int


class PlaybackWarning(Bookkeeping, frozen=True):
    text: str


class Relayed(Command, frozen=True):
    """A recorded ITCH message that changes nothing here, for the feed."""

    message: bytes


class Configured(Bookkeeping, frozen=True):
    """What a later start needs, to tell what has changed in the config."""

    keys: dict[str, str]


class MarketNote(Bookkeeping, frozen=True):
    """What the reactive market must remember today of a symbol, or with none, of its events."""

    symbol: str
    note: bytes


class Flight(Bookkeeping, frozen=True):
    """A request on its way to the engine. With no message, it is the end of its connection."""

    arrival: int
    rank: int  # of its port, among those that arrive together
    number: int  # on its port, in this session
    port: str
    message: bytes


class Landed(Bookkeeping, frozen=True):
    """The first flight has arrived. The input that follows is what it brought."""


class Cut(Bookkeeping, frozen=True):
    """A malformed message has ended a connection, and the requests behind it will never land."""

    port: str


class LockstepNote(Bookkeeping, frozen=True):
    """For the report."""

    kind: Literal["begin", "end", "inexact", "failure"]
    text: str = ""


class SetSpeed(Bookkeeping, frozen=True):
    speed: float  # 0 stops the clock


class SetTickets(Bookkeeping, frozen=True):
    count: int  # of orders entered by hand, on any day


class SetConsolidatedVolume(Bookkeeping, frozen=True):
    month: str
    shares: int


class Audit(Bookkeeping, frozen=True):
    """Who changed an MPID's risk controls, and how."""

    date: datetime.date
    time: int
    by: str
    mpid: str
    action: str
    changes: dict[str, Any]


class Line(Struct):
    """A day's executions that are all charged alike."""

    date: datetime.date
    mpid: str
    tape: str
    activity: str
    sub_dollar: bool
    executions: int = 0
    shares: int = 0
    notional: int = 0
    cross_liquidity: int = 0  # shares that count towards the tier


class Notice(Struct):
    number: int
    date: datetime.date
    notice: RiskNotice


class Books(Struct):
    """The back office's state."""

    fee_totals: list[Line] = field(default_factory=list, name="ledger")
    consolidated_volumes: dict[str, int] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    audit: list[Audit] = field(default_factory=list)
    breaks: list[Broken] = field(default_factory=list)
    speed: float = 0.0
    additions: list[Addition] = field(default_factory=list)
    joining: bool = False
    played: tuple[str, ...] | None = None  # format 1 does not say
    playback: Played = Played()
    playback_warnings: list[str] = field(default_factory=list)
    out_of_turn: list[OutOfTurn] = field(default_factory=list)
    out_of_turn_count: int = 0
    configured: dict[str, str] = field(default_factory=dict)
    market: dict[str, bytes] = field(default_factory=dict)
    flights: list[Flight] = field(default_factory=list)
    last_flights: dict[str, tuple[int, int]] = field(default_factory=dict)  # number, arrival
    tickets: int = 0


class Sales(Struct, array_like=True):
    """A day's, in one symbol."""

    high: int = 0
    low: int = 0
    last: int = 0
    volume: int = 0
    count: int = 0
    last_market: str = " "


class SavedState(Struct):
    engine: SavedEngine
    books: Books
    # The UTP feed's, by symbol and then by market. The SIP's are the consolidated ones.
    sales: dict[str, dict[str, Sales]] = field(default_factory=dict)


class Opening(Struct):
    """A journal's first record: all that is needed to run it again."""

    format: int
    release: str
    session: str
    blueprint: Blueprint
    state: SavedState | None  # carried from the day before


class Snapshot(Struct):
    """Only a short cut: the journal alone is enough."""

    format: int
    session: str
    offset: int  # of the first journal record that is not in `state`
    fingerprint: int  # of the journal as far as that
    state: SavedState
    blueprint: Blueprint | None = None  # the opening's, as it has been extended


class Batch(Struct, array_like=True):
    """Every other record: inputs, and all that came of them."""

    wall_time: int
    inputs: list[Command]
    events: list[Event]
    claims: list[tuple[str, list[str]]]  # the client ids used up, by port
    outputs: list[tuple[str, int, bytes]]  # stream, message count, SoupBinTCP packets
    last_ref: int
    last_match: int


class StoredBatch(Struct, array_like=True, gc=False):
    """A `Batch` read back, with the costly parts left for those who want them."""

    wall_time: int
    inputs: Raw
    events: Raw
    claims: list[tuple[str, list[str]]]
    outputs: list[tuple[str, int, bytes]]
    last_ref: int
    last_match: int


def family(base: type) -> list[type]:
    children: list[type] = base.__subclasses__()
    return [each for child in children for each in (child, *family(child))]


def _list_of_any(base: type) -> Any:
    return list[reduce(or_, family(base))]  # type: ignore[misc]


# An opening and a snapshot are JSON: their dollar totals can outgrow MessagePack's 64 bits.
encode_state: Final = json.Encoder().encode
decode_batch: Final = msgpack.Decoder(StoredBatch).decode
decode_inputs: Final = msgpack.Decoder(_list_of_any(Command)).decode
decode_events: Final = msgpack.Decoder(_list_of_any(Event)).decode
