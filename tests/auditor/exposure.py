"""Rule 6130 and rulings 21 to 24: what counts as exposure, and every notice and trip."""

from crossbook.engine import events as ev
from crossbook.engine.kinds import Exposure

from .orders import WORKING
from .upkeep import locked_in
from .violation import require

PERCENTAGES = (50, 75, 85, 90, 95, 100)
RULE = "6130, rulings 21-24"


def share_value(market, order):
    """Ruling 23."""
    return order.limit or market.national(-order.sign) or market.last_price


class Account:
    def __init__(self, member):
        self.risk = member.risk
        self.executed = 0
        self.killed = False
        self.notified = set()  # of (exposure, percent)
        self.recent = {}  # for Duplication Control: when orders like this were accepted


class Exposures:
    def __init__(self, market, tape):
        self.market, self.tape = market, tape
        self.accounts = {mpid: Account(member) for mpid, member in market.members.items()}

    def levels(self, mpid):
        """Each level that is set, with the exposure against it."""
        account = self.accounts[mpid]
        if account.risk.gross_executed:
            yield Exposure.EXECUTED, account.executed, account.risk.gross_executed
        if account.risk.gross_notional:
            unexecuted = sum(
                order.leaves * order.value
                for order in self.market.orders.values()
                if order.mpid == mpid and (order.state is not WORKING or order.repriced)
            )
            yield Exposure.NOTIONAL, account.executed + unexecuted, account.risk.gross_notional

    def exceeded(self, mpid):
        return {
            (exposure, percent): (value, level)
            for exposure, value, level in self.levels(mpid)
            for percent in PERCENTAGES
            if value * 100 > level * percent
        }

    def rearm(self, mpid, exposures):
        exceeded, account = self.exceeded(mpid), self.accounts[mpid]
        account.notified = {
            mark for mark in account.notified if mark in exceeded or mark[0] not in exposures
        }

    def set_levels(self, mpid, risk):
        account = self.accounts[mpid]
        changed = [kind for kind in Exposure if getattr(risk, kind) != getattr(account.risk, kind)]
        account.risk = risk
        self.rearm(mpid, changed)
        self.look(mpid)

    def reactivate(self, mpid):
        self.accounts[mpid].killed = False
        self.rearm(mpid, list(Exposure))

    def trip(self, mpid):
        if not self.accounts[mpid].killed or self.tape.peek():
            self.hear({(mpid, None, 100): (0, 0)}, {mpid})

    def look(self, *mpids):
        """Require the notices and cancels that the exposure now calls for."""
        notices, tripped = {}, set()
        for mpid in mpids:
            account = self.accounts[mpid]
            for mark, figures in self.exceeded(mpid).items():
                if mark not in account.notified:
                    account.notified.add(mark)
                    notices[mpid, *mark] = figures
                    if mark[1] == 100:
                        tripped.add(mpid)
        if notices:
            self.hear(notices, tripped)

    def hear(self, notices, tripped):
        market, tape = self.market, self.tape
        orders = [order for order in market.orders.values() if order.mpid in tripped]
        doomed = {order.id: order for order in orders if not locked_in(market, order)}
        counts = {mpid: [0, 0] for mpid in tripped}
        for order in orders:
            counts[order.mpid][order.id not in doomed] += 1
        for mpid in tripped:
            self.accounts[mpid].killed = True
        while notices or doomed:
            event = tape.peek()
            if type(event) is ev.Canceled and event.order_id in doomed:
                order = doomed.pop(event.order_id)
                require(not event.leaves, "kill-switch", RULE, "{} is left open", order)
                market.reduce(order, order.leaves)
            elif type(event) is ev.RiskNotice and mark_of(event) in notices:
                figures = notices.pop(mark_of(event))
                told = (event.value, event.level)
                require(told == figures, "exposure", RULE, "told {}, not {}", told, figures)
                if event.percent == 100:
                    self.check_counts(event, counts)
            elif notices and type(event) is not ev.Canceled:
                raise tape.objection("risk-notice-missing", RULE, f"{list(notices)} is due")
            else:
                raise tape.objection("kill-switch", RULE, f"orders {list(doomed)} must go")
            tape.take()

    def check_counts(self, notice, counts):
        """6130(c). A second breach at the same moment need not count the cancels again."""
        canceled, still_open, *again = counts[notice.mpid]
        told = (notice.canceled, notice.still_open)
        right = told == (canceled, still_open) or (again and told == (0, still_open))
        require(right, "breach-counts", RULE, "told {}, not {}", told, (canceled, still_open))
        counts[notice.mpid].append(True)


def mark_of(notice):
    return notice.mpid, notice.exposure, notice.percent
