"""Drop copy: each order event of the port's MPIDs, in the tags of Nasdaq's drop for OUCH.

An order may come from any protocol, so none of its text is trusted.
"""

from typing import Final

from msgspec.structs import replace as altered

from ....engine.events import (
    Accepted,
    Broken,
    Canceled,
    CancelPending,
    ChangeRefused,
    Executed,
    Modified,
    OrderEvent,
    Rejected,
    Replaced,
    Repriced,
)
from ....engine.kinds import Cross, Liquidity, OrderType, Peg, Request, Tif, TradeNow
from ....engine.reasons import Reason
from ....engine.terms import NO_ATTRIBUTES, Attributes, Terms
from ....engine.units import SECOND
from ....protocols.fix import format_price, format_timestamp, msg_types, tags
from .. import codes
from . import codes as fix_codes
from . import reports
from .reports import FixGateway

_DISPLAYS: Final = {
    OrderType.PRICE_TO_COMPLY: "Y",
    OrderType.PRICE_TO_DISPLAY: "A",
    OrderType.NON_DISPLAYED: "N",
    OrderType.POST_ONLY: "P",
    OrderType.MIDPOINT_POST_ONLY: "W",
    OrderType.SUPPLEMENTAL: "N",
    OrderType.MARKET_MAKER_PEG: "A",
    OrderType.IMBALANCE_ONLY: "I",
    OrderType.EXTENDED_LIFE: "N",
    OrderType.EXTENDED_LIFE_AND_BOOK: "B",
    OrderType.EXTENDED_CLOSE: "N",
}
_TIMES_IN_FORCE: Final = {
    Tif.MDAY: "0",
    Tif.GTMC: "0",
    Tif.MGTC: "1",
    Tif.SGTC: "1",
    Tif.IOC: "3",
    Tif.SDAY: "5",
    Tif.SHEX: "6",
}
# DiscretionInst: Nasdaq's letter, and FIX 4.2's digit.
_DISCRETIONS: Final[dict[Peg | None, str]] = {
    None: "L0",
    Peg.MARKET: "P1",
    Peg.PRIMARY: "R2",
    Peg.MIDPOINT: "M4",
}
_UNDISCLOSED: Final = "7"


class DropGateway(FixGateway):
    def report(self, event: OrderEvent) -> None:
        if isinstance(event, Accepted):
            self._copy(event, reports.NEW, "")
        elif isinstance(event, Executed):
            state = reports.PARTLY_FILLED if event.leaves else reports.FILLED
            market = "" if event.liquidity is Liquidity.ROUTED else "30=Q\x01"
            self._copy(event, state, market + self.fill_tags(event))
        elif isinstance(event, Canceled):
            letter = f"58={fix_codes.cancel_letter(event.why.reason)}\x01"
            if event.leaves:
                self._copy(event, self.restated(event), reports.PARTIAL_CANCEL + letter)
            else:
                self._copy(event, reports.CANCELED, letter)
        else:
            self._report_rare(event)

    def _report_rare(self, event: OrderEvent) -> None:
        changed = "39=5\x01" if self.strict else "150=D\x0139=5\x01"
        if isinstance(event, Replaced):
            self._copy_change(event, event.previous, reports.REPLACED, "")
        elif isinstance(event, Modified):
            self._copy_change(event, event.previous, changed, reports.MODIFY)
        elif isinstance(event, Repriced):
            self._copy(event, changed, reports.REPRICE)
        elif isinstance(event, Rejected):
            letter = fix_codes.reject_letter(event.why)
            self._copy(event, reports.REJECTED, f"58={letter}\x01")
        elif isinstance(event, Broken):
            broken = reports.exec_id_of(event.execution)
            more = f"19={broken}\x019882={codes.BREAKS[event.reason].decode()}\x01"
            self._copy(altered(event, executed=0, notional=0), reports.FILLED, more)
        elif isinstance(event, CancelPending) and not event.repeated:
            self._copy(event, reports.PENDING_CANCEL, "")
        elif isinstance(event, ChangeRefused) and not self.strict:  # Nasdaq's drops send only 8
            terms = event.terms
            fields = self.refusal(event, fix_codes.reject_letter(event.why))
            fields[tags.DELIVER_TO_COMP_ID] = terms.port
            fields[tags.CL_ORD_ID] = _text((event.proposed or terms).client_id)
            fields[tags.ORIG_CL_ORD_ID] = _text(terms.client_id)
            fields[tags.CXL_REJ_RESPONSE_TO] = 1 if event.request is Request.CANCEL else 2
            self.send(msg_types.ORDER_CANCEL_REJECT, fields)

    def _copy_change(self, event: OrderEvent, previous: Terms, state: str, more: str) -> None:
        if event.leaves == 0:  # no other report will end the order
            state, more = reports.CANCELED, reports.BY_USER
        self._copy(event, state, f"41={_text(previous.client_id)}\x01{more}")

    def _copy(self, event: OrderEvent, state: str, more: str) -> None:
        terms, price = event.terms, reports.price_of(event)
        client_id, side = _text(terms.client_id), fix_codes.SIDE_CODES[terms.side]
        if isinstance(event, Rejected) and event.why.reason is Reason.BAD_SIDE:
            side = _UNDISCLOSED
        header = f"50=INET\x0157={client_id[:4]}\x01128={terms.port}\x01"
        priced = f"44={format_price(price)}\x01" if price else ""
        limit = f"40=2\x0199={format_price(terms.price)}\x01" if terms.price else "40=1\x01"
        if isinstance(event, Rejected):  # its terms have defaults for what could not be read
            limit, style = f"99={format_price(terms.price)}\x01" if terms.price else "", ""
        elif terms.attributes is None and terms.type is OrderType.PRICE_TO_COMPLY:
            style = f"59={_TIMES_IN_FORCE[terms.tif]}\x019140=Y\x019355=D\x01"
        else:
            style = fix_codes.written(self._style(event, terms.attributes or NO_ATTRIBUTES))
        whose = f"109={terms.mpid}\x01{self._particular_tags(terms)}"
        rest = f"11={client_id}\x01{whose}{priced}{limit}{style}{more}"
        self.write_report(event, header, state, side, _text(terms.symbol), rest)

    def _particular_tags(self, terms: Terms) -> str:
        """The engine does not keep these, so the order's own gateway reads them from its echo."""
        origin = self.host.gateways.get(terms.port)
        if origin is None:
            return ""
        account, capacity, route = origin.particulars(terms)
        text = f"1={_text(account)}\x01" if account else ""
        if capacity in fix_codes.STOCK_CAPACITIES:  # a rejected order's may be anything
            text += f"47={capacity}\x01"
        return f"{text}76={_text(route)}\x01" if route else text

    def _style(self, event: OrderEvent, attributes: Attributes) -> dict[int, str | None]:
        terms, cross = event.terms, attributes.cross
        tif, flag = _TIMES_IN_FORCE[terms.tif], "S" if terms.type is OrderType.SUPPLEMENTAL else "D"
        if codes.becomes_ioc(terms.type, attributes):
            tif = "3"
        if terms.type in codes.LATER_CROSSES:
            flag = codes.LATER_CROSSES[terms.type].decode()
        elif cross is not None:
            flag = codes.CROSS_CODES[cross].decode()
        if terms.tif is Tif.IOC and cross is Cross.OPEN:
            tif = "2"
        elif terms.tif is Tif.IOC and cross is Cross.CLOSE and self.strict:
            tif = "7"
        discretion = None
        if attributes.discretion or attributes.discretion_peg is not None:
            discretion = _DISCRETIONS[attributes.discretion_peg][0 if self.strict else 1]
        return {
            tags.TIME_IN_FORCE: tif,
            tags.EXPIRE_TIME: self._expiry(event, attributes.lifetime),
            tags.EXEC_INST: fix_codes.exec_inst(_instructions(terms, attributes), self.strict),
            tags.PEG_DIFFERENCE: _dollars(attributes.offset),
            tags.MIN_QTY: _count(attributes.min_qty),
            tags.MAX_FLOOR: _count(attributes.display_shares),
            tags.DISCRETION_INST: discretion,
            tags.DISCRETION_OFFSET: _dollars(attributes.discretion_offset),
            tags.DISPLAY_RANGE: _count(attributes.random_range),
            tags.DISPLAY: _display(terms, attributes),
            tags.CROSS_TYPE: flag,
            tags.DISCRETION_PRICE: _dollars(attributes.discretion),
            tags.GROUP_ID: _count(attributes.group_id),
        }

    def _expiry(self, event: OrderEvent, lifetime: int) -> str | None:
        """Nasdaq gives seconds. FIX wants a time, which is known only as the order is placed."""
        if self.strict:
            return _count(-(-lifetime // SECOND))
        if lifetime and isinstance(event, Accepted | Replaced):
            return format_timestamp(self.epoch_ns(event.time + lifetime))
        return None


def _instructions(terms: Terms, attributes: Attributes) -> list[str]:
    letters = [] if attributes.peg is None else [fix_codes.PEG_CODES[attributes.peg]]
    if terms.type is OrderType.MARKET_MAKER_PEG:
        letters.append("Q")
    if attributes.iso:
        letters.append("f")
    if attributes.trade_now is TradeNow.ANY:
        letters.append("B")
    return letters


def _display(terms: Terms, attributes: Attributes) -> str:
    display, trades_now = _DISPLAYS[terms.type], attributes.trade_now is TradeNow.MIDPOINT
    if display in "YN" and attributes.peg is Peg.MIDPOINT:
        return "m" if trades_now else "M"
    if display == "P" and attributes.attributable:
        return "L"
    return "n" if trades_now else display


def _count(number: int) -> str | None:
    return str(number) if number else None


def _dollars(price: int) -> str | None:
    return format_price(price) if price else None


def _text(text: str) -> str:
    """Escaped if it is not printable ASCII. A FIX value cannot be empty, as a token can."""
    if text.isascii() and text.isprintable():
        return text or " "
    return text.encode("unicode_escape").decode()
