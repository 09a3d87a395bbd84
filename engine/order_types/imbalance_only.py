"""Imbalance Only Orders, for the open and the close (4702(b)(10), (13))."""

from typing import Final

from ..handlers import TypeHandler, unfit
from ..kinds import Cross, Liquidity, Phase
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState

_FLAGS: Final = {
    Liquidity.OPEN: Liquidity.OPEN_IMBALANCE_ONLY,
    Liquidity.CLOSE: Liquidity.CLOSE_IMBALANCE_ONLY,
}


class ImbalanceOnly(TypeHandler):
    def __init__(self) -> None:
        self.offsets = True
        self.locked_reason = Reason.IO_LOCKED

    def shape(self, order: Order) -> None:
        order.displayed = False

    def check_flag(self, state: EngineState, order: Order) -> Why | None:
        """It may be entered right up to its cross."""
        if order.cross is Cross.CLOSE:
            return None if state.now < state.close else Why(Reason.IO_CUTOFF, (state.close,))
        if order.cross is Cross.OPEN:
            early = state.phase is Phase.PRE_MARKET
            return None if early else Why(Reason.ON_OPEN_CUTOFF, (state.open,))
        return unfit(Reason.BAD_CROSS, "an Imbalance Only order is for the open or the close")

    def liquidity(self, order: Order, usual: Liquidity) -> Liquidity:
        return _FLAGS.get(usual, usual)
