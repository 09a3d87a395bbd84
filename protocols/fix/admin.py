"""The bodies of admin messages, and the checks on inbound ones that need no session state."""

from typing import Final

from . import msg_types, tags
from .builder import Fields, build
from .dictionary import ENVELOPE_TAGS, FIX42, OPTIONAL_HEADER_TAGS, STANDARD_TYPES
from .errors import BAD_VALUE, COMP_ID_PROBLEM, INVALID_MSG_TYPE, FieldError, quote
from .events import Send
from .parser import Message
from .settings import Settings

_REQUIRED_HEADER: Final = (
    tags.MSG_SEQ_NUM,
    tags.SENDER_COMP_ID,
    tags.TARGET_COMP_ID,
    tags.SENDING_TIME,
)
_HEADER_TAGS: Final = ENVELOPE_TAGS | OPTIONAL_HEADER_TAGS
_OLD_INFINITY: Final = 999_999  # EndSeqNo for "all there is" before FIX 4.2 made it 0
_UNSUPPORTED_MESSAGE_TYPE: Final = 3  # BusinessRejectReason
_MAX_ECHOED_TYPE: Final = 16


def logon(heartbeat_s: int, reset: bool, extra: Fields) -> Send:
    fields: dict[int, str | int | None] = {
        tags.ENCRYPT_METHOD: 0,
        tags.HEART_BT_INT: heartbeat_s,
        tags.RESET_SEQ_NUM_FLAG: "Y" if reset else None,
    }
    fields.update(extra)
    return Send(build(msg_types.LOGON, fields))


def logout(text: str) -> Send:
    return Send(build(msg_types.LOGOUT, {tags.TEXT: _printable(text)}))


def heartbeat(test_id: str | None) -> Send:
    return Send(build(msg_types.HEARTBEAT, {tags.TEST_REQ_ID: test_id}))


def test_request(test_id: str) -> Send:
    return Send(build(msg_types.TEST_REQUEST, {tags.TEST_REQ_ID: test_id}))


def resend_request(first: int, version: str) -> Send:
    last = 0 if version == FIX42 else _OLD_INFINITY
    return Send(build(msg_types.RESEND_REQUEST, {tags.BEGIN_SEQ_NO: first, tags.END_SEQ_NO: last}))


def reject(message: Message, error: FieldError, version: str) -> Send:
    fields: dict[int, str | int | None] = {tags.REF_SEQ_NUM: message.number(tags.MSG_SEQ_NUM)}
    if version == FIX42:  # earlier versions have only the text
        fields[tags.REF_TAG_ID] = error.tag
        fields[tags.REF_MSG_TYPE] = message.type[:_MAX_ECHOED_TYPE] or None
        fields[tags.SESSION_REJECT_REASON] = error.reason
    fields[tags.TEXT] = _printable(str(error))
    return Send(build(msg_types.REJECT, fields))


def refuse_type(message: Message, version: str) -> Send:
    """Session test cases 2q and 2r. A type that starts with U is valid, and user-defined."""
    code = message.type
    valid = code in STANDARD_TYPES or code.startswith("U")
    problem = f"{'unsupported' if valid else 'invalid'} message type {quote(code)}"
    if not valid or version != FIX42:
        return reject(message, FieldError(tags.MSG_TYPE, INVALID_MSG_TYPE, problem), version)
    fields: Fields = {
        tags.REF_SEQ_NUM: message.number(tags.MSG_SEQ_NUM),
        tags.REF_MSG_TYPE: code[:_MAX_ECHOED_TYPE],
        tags.BUSINESS_REJECT_REASON: _UNSUPPORTED_MESSAGE_TYPE,
        tags.TEXT: problem,
    }
    return Send(build(msg_types.BUSINESS_MESSAGE_REJECT, fields))


def _printable(text: str) -> str | None:
    """A reason has to go out whatever it quotes."""
    return "".join([c if " " <= c <= "~" else "?" for c in text]) or None


def wrong_comp_id(message: Message, settings: Settings) -> FieldError | None:
    """A CompID that is there and is not the agreed one."""
    sender = _unknown(message, tags.SENDER_COMP_ID, settings.their_comp_id)
    return sender or _unknown(message, tags.TARGET_COMP_ID, settings.our_comp_id)


def _unknown(message: Message, tag: int, agreed: str) -> FieldError | None:
    found = message.fields.get(tag, agreed)
    if found == agreed:
        return None
    return FieldError(tag, COMP_ID_PROBLEM, f"CompID problem: unknown {quote(found)}")


def check(message: Message) -> None:
    """Raises the first flaw in a message's fields or header.

    Nasdaq does not validate 52 or 122. It lists optional header tags among a message's own, so
    only the required ones have to come before the body.
    """
    if message.fault is not None:
        raise message.fault
    missing = len(_REQUIRED_HEADER)
    for tag in message.fields:
        if tag in _REQUIRED_HEADER:
            missing -= 1
            if not missing:
                return
        elif tag not in _HEADER_TAGS:
            break
    for tag in _REQUIRED_HEADER:
        message.text(tag)
    late = [tag for tag in message.fields if tag in _REQUIRED_HEADER][-missing]
    raise FieldError(late, None, "header field comes after the body has begun")


def flag(message: Message, tag: int) -> bool:
    value = message.fields.get(tag, "N")
    if value not in ("Y", "N"):
        raise FieldError(tag, BAD_VALUE, f"{quote(value)} is not Y or N")
    return value == "Y"


def resend_range(message: Message, last_sent: int, version: str) -> tuple[int, int]:
    first, last = message.number(tags.BEGIN_SEQ_NO), message.number(tags.END_SEQ_NO)
    if not 1 <= first <= last_sent:
        raise FieldError(tags.BEGIN_SEQ_NO, BAD_VALUE, f"{first} is not within 1 to {last_sent}")
    if last == 0 or (last == _OLD_INFINITY and version != FIX42):
        return first, last_sent
    if last < first:
        raise FieldError(tags.END_SEQ_NO, BAD_VALUE, f"{last} is before BeginSeqNo {first}")
    return first, min(last, last_sent)


def logout_reason(message: Message) -> str:
    text = _printable(message.fields.get(tags.TEXT, ""))
    return "the peer logged out" + (f": {text}" if text else "")
