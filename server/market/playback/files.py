"""A config's recordings, and what they add to it: symbols, their listings and the date."""

from collections.abc import Callable, Sequence
from typing import Final

from msgspec.structs import replace

from ....config.checks import check
from ....config.convert import Invalid
from ....config.schema import Config, SymbolConfig
from ....config.values import Symbol
from ....engine.settings import Listing
from ..recordings.messages import RecordingError
from ..recordings.recording import Recording
from ..recordings.survey import Security, survey
from .source import Source

OnProgress = Callable[[float], None] | None

_TAPES: Final = {b"N": "A", **dict.fromkeys((b"A", b"P", b"Z", b"V", b"M"), "B")}


class Files:
    """One for each day. Raises `RecordingError` if they will not do."""

    def __init__(
        self, paths: Sequence[str], wanted: Sequence[str], on_progress: OnProgress = None
    ) -> None:
        """With none `wanted`, every symbol is."""
        self.paths = [str(each) for each in paths]
        self._only = wanted[0] if len(wanted) == 1 else None
        self.surveys = [survey(Recording(x, self._only), wanted, on_progress) for x in self.paths]
        self.known = list(dict.fromkeys(x for each in self.surveys for x in each.securities))
        self.symbols = list(wanted) or self.known
        if not self.known:
            raise RecordingError(f"{self.paths[0]}: names no symbol")

    def require_all(self) -> None:
        if missing := set(self.symbols).difference(self.known):
            some = ", ".join(self.known[:5]) + (", ..." if len(self.known) > 5 else "")
            raise RecordingError(
                f"{self.paths[0]}: has no symbol {min(missing)} among the {len(self.known):,} that"
                f" it lists ({some}); name those to play in playback.symbols, or with --symbols"
            )

    def locates(self, day: int) -> dict[str, int]:
        securities = self.surveys[day].securities
        return {each: securities[each].locate for each in self.symbols if each in securities}

    def source(self, day: int) -> Source:
        recording = Recording(self.paths[day], self._only)
        return Source(recording, self.locates(day), self.surveys[day].by_name)

    def listings(self) -> list[dict[str, Listing]]:
        """For each day. Only the first has to guess a prior close: the rest follow a close."""
        days: list[dict[str, Listing]] = []
        guesses: dict[str, int] = {}
        for each in self.surveys:
            for symbol, security in each.securities.items():
                guesses[symbol] = guesses.get(symbol) or security.first_price()
        for each in self.surveys:
            found = {x: each.securities.get(x, Security(0)) for x in self.symbols}
            days.append({x: _listing(x, found[x].directory, guesses[x]) for x in found})
        return days


def _listing(symbol: str, directory: bytes, guess: int) -> Listing:
    lot = int.from_bytes(directory[2:6])
    return Listing(
        symbol,
        guess,
        tape=_TAPES.get(directory[:1], "C"),
        etp=directory[14:15] == b"Y",
        round_lot=lot if 0 < lot <= 10_000 else 0,
        directory=directory,
        close_is_guessed=guess != 0,
    )


def of_config(config: Config, on_progress: OnProgress = None) -> tuple[Config, Files | None]:
    """The config, with the symbols and the date that it leaves to its files."""
    playback = config.playback
    if playback is None:
        return config, None
    wanted = [str(x) for x in dict.fromkeys(playback.symbols)] or config.playback_symbols
    files = Files(playback.paths, wanted, on_progress)
    files.require_all()
    listed, date = {each.symbol for each in config.symbols}, files.surveys[0].date
    more = [SymbolConfig(Symbol(each)) for each in files.symbols if each not in listed]
    config = replace(
        config,
        venue=replace(
            config.venue,
            date=config.venue.date or (date if date and 2000 <= date.year <= 2099 else None),
        ),
        symbols=[*config.symbols, *more],
        playback=replace(playback, symbols=tuple(map(Symbol, files.symbols))),
    )
    try:
        check(config)
    except Invalid as error:
        raise RecordingError(f"{files.paths[0]}: does not fit the config: {error}") from None
    return config, files
