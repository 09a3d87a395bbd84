"""Stored messages as named fields, for people to read."""

from ...config.blueprint import Dialect
from ...protocols import fix, itch, ouch42, ouch50, rash, utp
from ...protocols.layout import Message, ProtocolError


def decode(dialect: Dialect, inbound: bool, message: bytes) -> Message:
    """Never raises: what cannot be read has the type "malformed". Prices are as on the wire."""
    try:
        return _decode(dialect, inbound, message)
    except (ProtocolError, fix.FieldError) as error:
        return {"type": "malformed", "error": str(error), "bytes": message[:200].hex()}


def _decode(dialect: Dialect, inbound: bool, message: bytes) -> Message:
    protocol = "ouch42" if dialect.binary else dialect.protocol
    if protocol in ("itch", "glimpse"):
        return itch.decode(message)
    if protocol == "utp":
        return utp.decode(message)
    if protocol == "rash":
        return (rash.decode_inbound if inbound else rash.decode_outbound)(message, dialect.version)
    if protocol in ("ouch42", "ouch50"):
        wire = ouch42 if protocol == "ouch42" else ouch50
        decoded: Message = (wire.decode_inbound if inbound else wire.decode_outbound)(message)
        return decoded
    # An outbound FIX message is stored as its SendingTime and its body.
    return fix.decode(message if inbound else message[message.index(b"35=") :])
