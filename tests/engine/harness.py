"""An engine with a few firms and ports, driven in the words of the rules."""

import datetime
from itertools import count

from crossbook.config.values import Dollars, TimeOfDay
from crossbook.engine import commands
from crossbook.engine.engine import Engine
from crossbook.engine.kinds import OrderType, Side, Tif
from crossbook.engine.rulebook import FILINGS
from crossbook.engine.settings import Listing, Participant, PortPolicy, Settings
from crossbook.engine.terms import Attributes, Terms

DATE = datetime.date(2026, 3, 2)
MPIDS = ("ALFA", "BRVO", "CHLY")


def px(text):
    """A price in the engine's units; None is 0."""
    return int(Dollars.parse(text)) if text else 0


def at(text):
    return int(TimeOfDay.parse(text))


class Harness:
    """Methods return the events they caused; `log` keeps them all."""

    def __init__(
        self,
        start="10:00",
        close="16:00",
        listings=None,
        participants=None,
        ports=None,
        rulebook=FILINGS,
        **settings,
    ):
        participants = participants or [Participant(mpid) for mpid in MPIDS]
        mpids = tuple(each.mpid for each in participants)
        self.settings = Settings(
            tuple(listings or [Listing("AAPL", px("11.00"))]),
            tuple(participants),
            tuple(ports or [PortPolicy("fixed", mpids), PortPolicy("managed", mpids, True)]),
            **settings,
        )
        self.engine = Engine(self.settings, rulebook)
        self.state = self.engine.state
        self.log = []
        self._ids = count(1)
        self.apply(commands.StartDay(DATE, at(close), at(start)))

    def apply(self, command):
        events = self.engine.apply(command)
        self.log += events
        return events

    def terms(
        self,
        side,
        shares,
        price,
        type="price_to_comply",
        tif="sday",
        *,
        id=None,
        port=None,
        mpid=None,
        symbol=None,
        **attributes,
    ):
        """Attributes are given as the engine holds them. The rest default to the first of each."""
        return Terms(
            port or self.settings.ports[0].name,
            id or f"order{next(self._ids)}",
            mpid or self.settings.participants[0].mpid,
            symbol or self.settings.listings[0].symbol,
            Side(side),
            shares,
            px(price),
            OrderType(type),
            Tif(tif),
            Attributes(**attributes) if attributes else None,
        )

    def enter(self, *arguments, **keywords):
        return self.apply(commands.Enter(self.terms(*arguments, **keywords)))

    def away(self, bid, ask, bid_shares=0, ask_shares=0, symbol=None):
        symbol = symbol or self.settings.listings[0].symbol
        return self.apply(commands.SetAwayQuote(symbol, px(bid), px(ask), bid_shares, ask_shares))

    def advance(self, to):
        return self.apply(commands.Advance(at(to)))
