"""What the codec has to know about the structure of FIX 4.2 messages."""

import re
from typing import Final

from . import msg_types, tags

FIX40: Final = "FIX.4.0"
FIX41: Final = "FIX.4.1"
FIX42: Final = "FIX.4.2"
VERSIONS: Final = (FIX40, FIX41, FIX42)

TAG_NAMES: Final[dict[int, str]] = {
    tag: name.lower() for name, tag in vars(tags).items() if name.isupper()
}
TYPE_NAMES: Final[dict[str, str]] = {
    code: name.lower() for name, code in vars(msg_types).items() if name.isupper()
}
STANDARD_TYPES: Final = frozenset("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")
ADMIN_TYPES: Final = frozenset("012345A")

# The fields that framing puts around a stored entry.
ENVELOPE_TAGS: Final = frozenset((8, 9, 10, 34, 35, 49, 52, 56))
OPTIONAL_HEADER_TAGS: Final = frozenset(
    (43, 50, 57, 90, 91, 97, 115, 116, 122, 128, 129, 142, 143, 144, 145, 212, 213, 347, 369, 370)
)

# A data field may hold any byte, so another tag gives its length: the one before it, bar Signature.
LENGTH_TAG_OF: Final[dict[int, int]] = {
    tag: 93 if tag == 89 else tag - 1
    for tag in (89, 91, 96, 213, 349, 351, 353, 355, 357, 359, 361, 363, 365, 446)
}
LENGTH_TAGS: Final = frozenset(LENGTH_TAG_OF.values())
DATA_TAGS: Final = LENGTH_TAGS | frozenset(LENGTH_TAG_OF)

# SecureData and RawData with their lengths, and later versions' Password and NewPassword.
SECRET_TAGS: Final = (90, 91, 95, 96, 554, 925)

# The named tags that may repeat, each with its group's count tag: contra brokers, a Logon's message
# types, and trading sessions.
COUNT_TAG_OF: Final[dict[int, int]] = {375: 382, 372: 384, 336: 386}

# How a message begins.
BEGIN_STRING: Final = rb"8=FIX[!-~]{0,8}\x01"
BODY_LENGTH: Final = rb"9=([0-9]{1,10})\x01"
HEAD: Final = re.compile(BEGIN_STRING + BODY_LENGTH + rb"(?=35=)")
