"""LULD bands, and the reference price that they are computed from."""

from ..state.book import Book
from ..state.whole import EngineState
from ..units import CENT, SECOND


def set_reference(state: EngineState, book: Book, price: int) -> None:
    book.band_reference = price
    book.band_reference_time = state.now
    compute_bands(state, book)


def compute_bands(state: EngineState, book: Book) -> None:
    if book.bands_fixed:
        return
    reference, tier, rules = book.band_reference, book.listing.luld_tier, state.rulebook.bands
    lower = upper = 0
    if tier and reference:
        close = book.prior_close or reference
        low_price = close <= rules.low_price_up_to
        if not low_price:
            width = reference * (rules.tier_1_percent if tier == 1 else rules.tier_2_percent)
        elif close >= rules.lowest_price_below:
            width = reference * rules.low_price_percent
        else:
            width = min(rules.lowest_price_amount * 100, reference * rules.lowest_price_percent)
        if state.now >= state.close - rules.doubled_before_close and (tier == 1 or low_price):
            width *= 2
        lower = max(_nearest_cent(reference * 100 - width), 1)
        upper = max(_nearest_cent(reference * 100 + width), CENT)
    if (lower, upper) != (book.lower_band, book.upper_band):
        book.lower_band, book.upper_band = lower, upper
        book.reprice_due = True


def _nearest_cent(hundredfold: int) -> int:
    return (hundredfold + 50 * CENT) // (100 * CENT) * CENT


def follow_sales(state: EngineState, book: Book) -> None:
    """Each second: move the reference to the mean of recent sales, if that is far enough away."""
    sales, rules = book.recent_sales, state.rulebook.bands
    while sales and (sales[0][0] + 1) * SECOND <= state.now - rules.average_over:
        del sales[0]
    if not sales or not state.market_hours or not book.trading:
        return
    mean = sum([total for _, total, _ in sales]) // sum([count for _, _, count in sales])
    reference = book.band_reference
    stood = state.now - book.band_reference_time >= rules.reference_stands
    moved = abs(mean - reference) * 100 >= reference * rules.reference_move_percent
    if reference == 0 or (stood and moved):
        set_reference(state, book, mean)
    state.wake(book, (state.now // SECOND + 1) * SECOND)
