"""An in-memory owner of a FIX session, and a counterparty written without our codec."""

import re

from crossbook.protocols.fix import (
    Close,
    LogonRequested,
    Message,
    Resend,
    ResetSequence,
    Send,
    Session,
    Settings,
    build,
    stamp,
)

TIME = "20260105-14:30:00"
EPOCH_NS = 1_767_623_400 * 10**9  # that time


def soh(text):
    return text.replace("|", "\x01").encode("latin-1")


def wrap(body, version="FIX.4.2", length=None):
    """Adds 8, 9 and 10 to a body that has | for SOH."""
    message = soh(f"8={version}|9={len(body) if length is None else length}|{body}")
    return message + b"10=%03d\x01" % (sum(message) % 256)


def wire(msg_type, seq, rest="", version="FIX.4.2", sender="CLNT01", target="INET"):
    return wrap(f"35={msg_type}|34={seq}|49={sender}|56={target}|52={TIME}|{rest}", version)


def logon(seq=1, rest="98=0|108=30|", **header):
    return wire("A", seq, rest, **header)


def order(seq, header="", **more):
    return wire("D", seq, f"{header}11=ORD{seq}|", **more)


def summaries(data):
    """Each message as `type seq fields`, without its envelope, its times and its Text."""
    pattern = r"\|35=(\w+)\|34=(\d+)\|49=\w+\|56=\w+\|52=[^|]+\|(.*?)10=\d{3}\|"
    found = re.findall(pattern, data.decode("latin-1").replace("\x01", "|"), re.DOTALL)
    assert len(found) == data.count(b"\x0110=")
    return [
        " ".join([kind, seq, *(f for f in rest.split("|")[:-1] if not re.match("(58|122)=", f))])
        for kind, seq, rest in found
    ]


class Owner:
    """A port: its entries and inbound number outlive each `connect`."""

    def __init__(self, ours="INET", theirs="CLNT01", next_in=1, **settings):
        self.settings = Settings(ours, theirs, **settings)
        self.entries = []
        self.messages = []
        self.now = 0.0
        self.connect(next_in)

    def connect(self, next_in=None):
        next_in = next_in or self.session.next_in
        self.session = Session(self.settings, next_in, lambda: len(self.entries) + 1, self.now)
        self.on_logon = lambda message: None
        self.events = []
        self.written = b""
        self.closed = None

    @property
    def orders(self):
        return [message.fields.get(11) for message in self.messages]

    @property
    def last_text(self):
        return re.search(rb"\x0158=([^\x01]*)", self.entries[-1])[1].decode()

    def handle(self, events):
        """Acts on events, and returns summaries of what that wrote."""
        before = len(self.written)
        for event in events:
            assert self.closed is None
            self.events.append(event)
            match event:
                case Message():
                    self.messages.append(event)
                case LogonRequested(message):
                    self.on_logon(message)
                case ResetSequence():
                    self.entries.clear()
                case Send(body):
                    self.store(body)
                    self.written += self.session.envelope.frame(len(self.entries), self.entries[-1])
                case Resend(first, last):
                    entries = self.entries[first - 1 : last]
                    self.written += self.session.envelope.resend(first, entries, self.epoch_ns)
                case Close():
                    self.closed = event
        return summaries(self.written[before:])

    @property
    def epoch_ns(self):
        return EPOCH_NS + int(self.now * 10**9)

    def store(self, body):
        self.entries.append(stamp(body, self.epoch_ns))

    def send(self, msg_type, fields):
        self.session.sent(self.now)
        return self.handle([Send(build(msg_type, fields))])

    def receive(self, *messages):
        return self.handle(self.session.receive(b"".join(messages), self.now))

    def at(self, now):
        self.now = now
        return self.handle(self.session.poll(now))

    def take(self):
        data, self.written = self.written, b""
        return data


def logged_on(**settings):
    """An acceptor that has received message 1 and sent message 1."""
    owner = Owner(**settings)
    assert owner.receive(logon()) == ["A 1 98=0 108=30"]
    return owner
