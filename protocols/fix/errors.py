"""A fault in a field, with what a session-level Reject needs to say about it."""

from typing import Final

from .dictionary import TAG_NAMES

# SessionRejectReason (373).
INVALID_TAG: Final = 0
TAG_MISSING: Final = 1
EMPTY_VALUE: Final = 4
BAD_VALUE: Final = 5
BAD_FORMAT: Final = 6
COMP_ID_PROBLEM: Final = 9
INVALID_MSG_TYPE: Final = 11

_QUOTED_CHARACTERS: Final = 40


class FieldError(ValueError):
    """`tag` and `reason` become 371 and 373; either is None where FIX 4.2 has no value for it."""

    def __init__(self, tag: int | None, reason: int | None, problem: str) -> None:
        super().__init__(problem if tag is None else f"{_describe(tag)}: {problem}")
        self.tag = tag
        self.reason = reason


def quote(value: str) -> str:
    """A peer's text, made short and printable for a Text field or a log line."""
    return ascii(value[:_QUOTED_CHARACTERS]) + ("..." if len(value) > _QUOTED_CHARACTERS else "")


def _describe(tag: int) -> str:
    return f"tag {tag} ({TAG_NAMES[tag]})" if tag in TAG_NAMES else f"tag {tag}"
