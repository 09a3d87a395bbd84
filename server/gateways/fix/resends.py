"""Requests from an earlier session, which an engine that kept its sequence numbers sends again."""

from typing import Final

from ....engine.reasons import Reason, Why
from ....engine.units import SECOND
from ....protocols.fix import FieldError, tags
from ....protocols.fix.values import parse_timestamp

STALE: Final = Why(Reason.BAD_FIELD, detail="tag 122 says it was first sent before this session")
STALE_LETTER: Final = "U"


def is_stale(fields: dict[int, str], began: int) -> bool:
    """Whether it is a resend, first sent before the wall time `began`."""
    if fields.get(tags.POSS_DUP_FLAG) != "Y":
        return False
    text = fields.get(tags.ORIG_SENDING_TIME, "")
    try:
        first_sent = parse_timestamp(text)
    except FieldError:
        return False  # Nasdaq does not validate 122
    # A timestamp is cut short, so the true time may be up to one unit of its last digit later.
    unit: int = SECOND // 10 ** len(text.partition(".")[2])
    return first_sent + unit <= began
