"""What members ask for: each request must be granted or refused as the rules say."""

from msgspec.structs import replace

from crossbook.engine import events as ev
from crossbook.engine.kinds import Cross, Tif
from crossbook.engine.reasons import Reason

from . import admission
from .admission import CHANGE, CORRECTION, ENTRY, MAY_REJECT, REDUCTION
from .exposure import share_value
from .orders import EXTENDED, Order
from .prices import MINUTE
from .upkeep import locked_in
from .violation import Violation, require

LOCKED = ("locked-in", "4702(b)(11)-(13), ruling 19")
PROTECTIONS = (Reason.LIMIT_ORDER_PROTECTION, Reason.MARKET_ORDER_PROTECTION)


def same_price(order, changed):
    """A correction that keeps the side and the limit need not be capped as a late LOC is."""
    return (order.sign, order.limit) == (changed.sign, changed.limit)


class Requests:
    def __init__(self, market, tape, turns, exposures):
        self.market, self.tape, self.turns, self.exposures = market, tape, turns, exposures

    def refused(self, grounds, kinds=(ev.Rejected, ev.ChangeRefused)):
        """Whether the request was refused, which it must be if and only if there are grounds."""
        event = self.tape.peek()
        if type(event) in kinds:
            if not grounds:
                reason = event.why.reason
                raise Violation(f"must-accept:{reason}", reason.rule, "there is no such ground")
            self.tape.take()
            return True
        for check, rule in grounds:
            if check is admission.MAY_REJECT:
                continue
            raise self.tape.objection(f"must-reject:{check}", rule, "a refusal is due")
        return False

    def enter(self, command):
        market, order = self.market, Order(command.terms, self.market)
        account = self.exposures.accounts[order.mpid]
        if self.refused(admission.grounds(market, account, order, ENTRY)):
            return
        order.id = getattr(self.tape.peek(), "order_id", 0)
        placed = self.tape.expect(ev.Accepted, order, "unanswered", "4756")
        market.orders[order.id] = order
        if account.risk.duplication_control:
            alike = account.recent.setdefault(admission.likeness(order), [])
            alike.append((market.now, order.attributes.offset))
        self.start_clock(order)
        self.turns.arrive(order, placed, order.attributes.iso)

    def start_clock(self, order):
        timed = order.terms.tif is Tif.SHEX
        order.expires = self.market.now + order.attributes.lifetime if timed else 0

    def may_correct(self, order, claimed):
        in_time = self.market.now < self.market.close - 2 * MINUTE
        return (
            order.waits_for is Cross.CLOSE and in_time and (claimed or order.port.corrects_errors)
        )

    def cancel(self, command):
        market, order = self.market, self.market.orders[command.order_id]
        left = max(0, command.shares - order.used)  # ruling 26
        if left >= order.leaves:
            self.tape.events.clear() if self.tape.next_is(ev.ChangeRefused, order) else None
        elif locked_in(market, order) and not self.may_correct(order, command.correction):
            order.cancel_pending |= self.tape.next_is(ev.CancelPending, order)
            self.refused([LOCKED], (ev.CancelPending, ev.ChangeRefused))
        else:
            if order.supplemental:
                left -= left % market.lot
            while order.leaves > left:
                event = self.tape.expect(ev.Canceled, order, "must-cancel", "4756(a)(3)")
                market.reduce(order, event.shares)
            require(order.leaves == left, "size", "ruling 26", "{} must keep {}", order, left)

    def grounds(self, order, changed, request, claimed=False):
        market = self.market
        if locked_in(market, order):
            if not self.may_correct(order, claimed):
                return [LOCKED]
            request = REDUCTION if request is REDUCTION else CORRECTION
        account = self.exposures.accounts[order.mpid]
        found = admission.grounds(market, account, changed, request)
        if order.state is EXTENDED and changed.limit:  # 4755: a LOC that has gone on may change
            found = [ground for ground in found if ground[0] != "cut-off"]
        if same_price(order, changed):
            found = [
                (MAY_REJECT if check in ("late-loc", "late-loo") else check, rule)
                for check, rule in found
            ]
        to_market = order.limit and not changed.limit and market.now >= market.close - 5 * MINUTE
        if request is CORRECTION and to_market:
            found.append(("correction", "ruling 31"))
        return found

    def replace(self, command, claimed=False):
        market, order = self.market, self.market.orders[command.order_id]
        corrects, changed = locked_in(market, order), Order(command.terms, market)
        if self.refused(self.grounds(order, changed, CHANGE, claimed)):
            return
        placed = self.tape.expect(ev.Replaced, order, "unanswered", "4756")
        if command.terms.shares <= order.used:
            require(not placed.leaves, "size", "ruling 26", "nothing is left of {}", order)
            market.reduce(order, order.leaves)
            return
        keeps_price = corrects and same_price(order, changed)
        order.adopt(command.terms, market)
        order.leaves = command.terms.shares - order.used
        if not corrects:
            order.entered = market.now
        if not claimed:
            self.start_clock(order)
        self.turns.arrive(order, placed, order.attributes.iso, keeps_price)

    def correct(self, command):
        self.replace(command, claimed=True)

    def correction_refused(self, command):
        order, changed = self.market.orders[command.order_id], Order(command.terms, self.market)
        grounds = self.grounds(order, changed, CHANGE, claimed=True)
        require(grounds, "must-accept:correction", "ruling 31", "there is no ground")

    def modify(self, command):
        market, order = self.market, self.market.orders[command.order_id]
        changed, left = Order(command.terms, market), max(0, command.terms.shares - order.used)
        changed.attributes = replace(changed.attributes, iso=False)  # ruling 32
        keeps_price = same_price(order, changed)
        keeps_place = keeps_price and left <= order.leaves
        grounds = self.grounds(order, changed, REDUCTION if keeps_place else CHANGE)
        if changed.terms.side is not order.terms.side or left == order.leaves:
            grounds += [(MAY_REJECT, rule) for _, rule in self.grounds(order, changed, CHANGE)]
        if not left and LOCKED not in grounds:
            grounds = [(MAY_REJECT, rule) for _, rule in grounds]
        if self.refused(grounds):
            return
        event = self.tape.expect(ev.Modified, order, "unanswered", "4756")
        require(event.leaves == left, "size", "ruling 26", "{} must keep {}", order, left)
        if changed.short and not order.short and market.restricted and left:
            bid = market.national(1)
            # Newly marked short, it may not stay displayed at or below the bid (Rule 201).
            keeps_place &= not (0 < order.display <= bid or self.tape.next_is(ev.Repriced, order))
        order.adopt(command.terms, market)
        if keeps_place:
            market.reduce(order, order.leaves - event.leaves)
            order.value = order.value or share_value(market, order)
            return
        order.leaves = event.leaves
        placed = self.tape.expect(ev.Repriced, order, "timestamp", "4756(a)(3)")
        if not locked_in(market, order):
            order.entered = market.now
        self.turns.arrive(order, placed, iso=False, keeps_price=keeps_price)  # ruling 32
