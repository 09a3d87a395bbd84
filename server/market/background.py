"""The background market. A session keeps the model that it began with."""

from collections.abc import Iterator

from ...config import profiles
from ...config.blueprint import MARKET_PORT
from ...config.convert import Invalid
from ...config.profiles import Profile
from ...config.schema import MarketConfig, MarketEvent
from ...engine.commands import ReleaseAwayQuote
from ...engine.reasons import Refused
from ..storage.journal import StorageError
from ..venue import Venue
from . import by_hand
from .internal_port import InternalPort
from .reactive.market import ReactiveMarket
from .simple.market import SimpleMarket


class BackgroundMarket:
    """An `Actor`."""

    def __init__(self, config: MarketConfig, seed: int, profile: Profile | None = None) -> None:
        """`seed` is the venue's."""
        self._config = config
        self._seed = seed if config.seed is None else config.seed
        try:
            self._profile = profiles.load(config.profile) if config.profile else profile
        except Invalid as error:
            raise StorageError(f"market.profile: {error}") from None
        self._model: SimpleMarket | ReactiveMarket

    def begin(self, venue: Venue) -> Iterator[float]:
        if venue.session.back_office.configured["market"] == "reactive":
            self._model = ReactiveMarket(venue, self._config, self._seed, self._profile)
        else:
            self._model = SimpleMarket(venue, self._config, self._seed)
        return iter(())

    def next_time(self) -> int:
        return self._model.next_time()

    def act(self, venue: Venue) -> None:
        self._model.act(venue)

    def follow_config(self, venue: Venue) -> None:
        """Begin to trade the symbols that are new."""
        self._model.follow_config(venue)

    def make_way(self, venue: Venue, symbol: str, bid: int, ask: int) -> None:
        """The tester is about to set the away quote."""
        if symbol in venue.config.market_symbols:
            venue.catch_up()
            by_hand.make_way(InternalPort(venue, MARKET_PORT), venue.state.books[symbol], bid, ask)

    def follow_quote(self, venue: Venue, symbol: str) -> None:
        """The tester has just set the away quote."""
        self._model.follow_quote(venue, symbol)
        venue.commit()

    def take_back_quote(self, venue: Venue, symbol: str) -> None:
        if symbol not in venue.config.market_symbols:
            raise Refused(f"{symbol} has no background market to hand its quote to")
        venue.command(ReleaseAwayQuote(symbol))
        self.follow_quote(venue, symbol)

    def schedule(self, venue: Venue, event: MarketEvent) -> MarketEvent:
        """Returns it with its time. Raises `Refused`."""
        if not isinstance(self._model, ReactiveMarket):
            raise Refused('events need a session that began with model = "reactive" in [market]')
        return self._model.schedule(venue, event)
