"""ETC Orders (4702(b)(17)). `trading/extended_close.py` has the session that they are for."""

from ..checks import cutoffs
from ..handlers import TypeHandler
from ..kinds import Tif
from ..reasons import Reason, Why
from ..state.orders import Order
from ..state.whole import EngineState
from ..trading import extended_close, lifecycle


class ExtendedCloseOrder(TypeHandler):
    def __init__(self) -> None:
        self.also_takes = ("min_qty",)

    def shape(self, order: Order) -> None:
        order.displayed = False

    def check_flag(self, state: EngineState, order: Order) -> Why | None:
        return cutoffs.refuse_flag(order)

    def check_market(self, state: EngineState, order: Order) -> Why | None:
        return None if order.book.extended_price else Why(Reason.NO_EXTENDED_CLOSE)

    def wait(self, state: EngineState, order: Order) -> Why | None:
        why = extended_close.join(state, order)
        if order.tif is Tif.IOC:
            extended_close.match(state, order.book)
            if order.open:
                lifecycle.cancel(state, order, Why(Reason.IOC))
        return why
