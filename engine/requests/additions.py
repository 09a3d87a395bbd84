"""Symbols, firms and ports that join while the engine runs."""

from ..day import breakers, hours
from ..kinds import Phase
from ..settings import Settings
from ..state.book import Book
from ..state.members import Account, Port
from ..state.whole import EngineState
from ..trading import kill_switch


def extend(state: EngineState, settings: Settings) -> None:
    """`settings` are the present ones with more at the end, or with more MPIDs on a port."""
    state.settings = settings
    for participant in settings.participants[len(state.accounts) :]:
        account = state.accounts[participant.mpid] = Account(participant)
        kill_switch.start_day(state, account)
    for policy in settings.ports:
        if policy.name not in state.ports:
            state.ports[policy.name] = Port(policy, state.accounts)
        port = state.ports[policy.name]
        port.policy = policy
        port.accounts = {mpid: state.accounts[mpid] for mpid in policy.mpids}
    for listing in settings.listings[len(state.books) :]:
        book = state.books[listing.symbol] = Book(listing, len(state.books) + 1, state.rulebook)
        hours.start_book(state, book)
        if state.phase is not Phase.CLOSED:
            breakers.stop(state, book)
