"""FIX 4.2 (and 4.0, 4.1): codec and session layer, for acceptors and initiators.

A `Session` decides and its owner acts. The owner keeps the outbound entries, numbered from 1, and
the next inbound number, since both outlive a connection:

    session = Session(Settings("INET", "ALFA01"), port.next_in, lambda: len(entries) + 1, now)

    def handle(events):  # of session.receive(data, now), and of session.poll(now) on a timer
        for event in events:
            match event:
                case Message():
                    try:
                        enter_order(event.text(tags.SYMBOL), event.price(tags.PRICE))
                    except FieldError as error:
                        handle([session.reject(event, error)])
                case LogonRequested() if port.connected:
                    session.refuse("the port already has a connection")
                case LogonRequested():
                    port.connected, session.next_in = session, port.next_in
                case ResetSequence():
                    entries.clear()
                case Send(body):
                    entries.append(stamp(body, time.time_ns()))
                    write(session.envelope.frame(len(entries), entries[-1]))
                case Resend(first, last):
                    write(session.envelope.resend(first, entries[first - 1 : last], time.time_ns()))
                case Close(reason):
                    disconnect(reason)
        if port.connected is session:
            port.next_in = session.next_in

The owner sends its own messages as it does a `Send`, with a body from `build`, and calls
`session.sent(now)` when it writes. Entries stored while nobody is connected are not written at
logon: the peer sees the gap and asks for them.
"""

from . import errors, msg_types, tags
from .builder import Envelope, build, stamp, without_secrets
from .errors import FieldError
from .events import Close, Event, LoggedOn, LogonRequested, Rejected, Resend, ResetSequence, Send
from .framer import MAX_MESSAGE_BYTES, Framer, Garbled
from .parser import Message, decode, parse
from .session import Session
from .settings import Settings
from .values import format_price, format_timestamp, parse_price, parse_timestamp

__all__ = [
    "MAX_MESSAGE_BYTES",
    "Close",
    "Envelope",
    "Event",
    "FieldError",
    "Framer",
    "Garbled",
    "LoggedOn",
    "LogonRequested",
    "Message",
    "Rejected",
    "Resend",
    "ResetSequence",
    "Send",
    "Session",
    "Settings",
    "build",
    "decode",
    "errors",
    "format_price",
    "format_timestamp",
    "msg_types",
    "parse",
    "parse_price",
    "parse_timestamp",
    "stamp",
    "tags",
    "without_secrets",
]
