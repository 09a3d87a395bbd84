"""The reactive market's events that are still to come, as the journal has them."""

from msgspec import Struct, field

from ....config.schema import EventKind


class Planned(Struct, array_like=True):
    at: int
    kind: EventKind
    percent: float
    seconds: int
    symbols: list[str]


class Agenda(Struct, array_like=True):
    done_until: int  # the config's events up to this time have had their turn
    planned: list[Planned] = field(default_factory=list)
