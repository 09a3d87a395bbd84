"""All that the reactive market remembers beyond its orders. The journal has it with each batch."""

from dataclasses import dataclass, field, fields
from operator import attrgetter
from typing import Final

from msgspec import msgpack


# Not msgspec structs, whose fields compiled code reads far more slowly.
@dataclass
class Interest:
    """What has been entered for one cross, in shares."""

    bought: int = 0
    sold: int = 0
    net: int = 0  # of those, the part that answers no indicator
    ladder_at: int = 0  # the price that its limit orders are around; 0 until they are entered


@dataclass
class Memory:
    """Of one symbol. Stored by position: add fields at the end only, with defaults."""

    base: float  # the value, but for what members have done to it
    step: int = 0  # the number of the next
    next_step: int = 0
    next_upkeep: int = 0
    last_upkeep: int = 0
    next_reaction: int = 0  # 0 if none is due
    next_pull: int = 0  # of the fleeting orders, likewise
    entered: int = 0  # orders, to number their ids
    state: str = ""  # that the book was last stocked for
    state_since: int = 0
    pace: float = 1.0
    heat: float = 0.0  # these two wander around 0, and make it busier and wider
    caution: float = 0.0
    run: int = 0  # the takers still to come; negative for sellers
    stirred: int = 0  # the steps that are left of the answer to the last
    waited: bool = False  # the next of them has had its better quote

    taken: float = 0.0  # members' net buying today, in shares
    lately_taken: float = 0.0
    absorbed: float = 0.0  # lately, by their resting orders from informed takers
    lean: float = 0.0  # towards the size that they show, as a part of the value
    value: float = 0.0  # as the makers last saw it
    bid: int = 0  # the best that they will pay
    ask: int = 0

    drifts: list[tuple[float, int]] = field(default_factory=list)  # each second's move; seconds
    quoting_at: int = 0  # when a news halt's quote-only period begins
    interest: Interest = field(default_factory=Interest)
    halt_interest: Interest = field(default_factory=Interest)


_NAMES: Final = [each.name for each in fields(Memory)]
_INTERESTS: Final = [_NAMES.index("interest"), _NAMES.index("halt_interest")]
_OF_MEMORY: Final = attrgetter(*_NAMES)
_OF_INTEREST: Final = attrgetter(*[each.name for each in fields(Interest)])


def note_of(memory: Memory) -> bytes:
    values = list(_OF_MEMORY(memory))
    for at in _INTERESTS:
        values[at] = _OF_INTEREST(values[at])
    return msgpack.encode(values)


def remembered(note: bytes) -> Memory:
    values = msgpack.decode(note)
    for at in _INTERESTS:
        values[at] = Interest(*values[at])
    memory = Memory(*values)
    memory.drifts = [(each[0], each[1]) for each in values[_NAMES.index("drifts")]]
    return memory
