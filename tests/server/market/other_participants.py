"""A venue with a background market or playback, driven without sockets."""

from contextlib import contextmanager
from itertools import count

from crossbook.config.loader import parse
from crossbook.config.values import Dollars, TimeOfDay
from crossbook.engine.commands import Enter
from crossbook.engine.events import ChangeRefused, Executed, Rejected
from crossbook.engine.kinds import Side
from crossbook.engine.terms import Terms
from crossbook.server.process import Server
from crossbook.server.sessions.sequencer import FEED
from crossbook.server.storage.streams import skip

MEMBER = """
participants = [{ mpid = "ALFA" }]
ports = [{ name = "alfa" }, { name = "fix", protocol = "fix" }, { name = "md", protocol = "itch" }]
"""


def dollars(text):
    return int(Dollars.parse(text))


def time_of(text):
    return int(TimeOfDay.parse(text))


class Driven:
    def __init__(self, server):
        self.server = server
        self.venue = server.venue
        self.events = []  # the notable ones
        self.venue.observers.append(self.events.extend)
        self._ids = count(1)

    @property
    def state(self):
        return self.venue.state

    def to(self, time):
        self.finish(self.venue.start_jump(lambda _: time_of(time)))

    def advance(self, nanoseconds):
        self.finish(self.venue.start_jump(lambda now: now + nanoseconds))

    def reset(self):
        self.finish(self.venue.reset())

    def finish(self, jump):
        while not jump.ended.is_set():
            self.venue.work()

    def enter(self, side, shares, symbol, price, port="alfa", **terms):
        """Straight to the engine. The port's gateway could not report it, so that goes."""
        self.venue.sequencer.gateways.pop(port, None)
        client_id = f"u{next(self._ids)}"
        terms = Terms(port, client_id, "ALFA", symbol, Side(side), shares, price, **terms)
        self.venue.command(Enter(terms))
        return client_id

    def seen(self, kind):
        return [event for event in self.events if type(event) is kind]

    def fills(self, port="alfa"):
        return [event for event in self.seen(Executed) if event.terms.port == port]

    def refusals(self):
        """Of the venue's own participants."""
        refused = self.seen(Rejected) + self.seen(ChangeRefused)
        return [event for event in refused if event.terms.port.startswith("*")]

    def feed(self, name=FEED):
        """This session's messages; by default ITCH's."""
        stream, messages = self.venue.sequencer.streams[name], []
        while len(messages) < stream.count:
            packets, at = stream.read(len(messages) + 1, stream.count)[0], 0
            while at < len(packets):
                start, at = at, skip(packets, at, 1)
                messages.append(packets[start + 3 : at])
        return messages


@contextmanager
def driven(config, data_dir=None, members=None):
    """`config` is TOML text without participants and ports."""
    server = Server(parse((members or MEMBER) + config), data_dir)
    venue = Driven(server)
    venue.finish(server.venue.open())
    try:
        yield venue
        assert venue.refusals() == []
    finally:
        server.venue.close()
        if server.playback:
            server.playback.close()
