"""Members' orders among recorded ones. Expected fills follow from 4757(a) and the manual."""

import csv
import gzip
from decimal import Decimal
from struct import unpack_from

import pytest

from crossbook.engine.commands import Resume
from crossbook.engine.events import Canceled, Rejected
from crossbook.engine.kinds import Cross, OrderType, Peg, Tif
from crossbook.engine.reasons import Reason
from crossbook.engine.terms import Attributes
from crossbook.engine.units import SECOND
from crossbook.server.reports import summary
from crossbook.server.sessions.reporting import read_day
from tests.protocols.samples import shared

from ..other_participants import dollars, driven, time_of
from .tapes import (
    AAPL,
    DIRECTORY,
    NAMES,
    action,
    add,
    config,
    cross,
    execute,
    execute_at,
    hidden,
    indicator,
    of_kind,
    rebuilt,
    record,
    resting,
    unframed,
)

QUOTE = (add("04:00", 1, b"B", 100, "39.95"), add("04:00", 2, b"S", 100, "40.05"))
CLOSE = cross("16:00:00.4", 1_000_000, "40.01", b"C")
MIRRORED = pytest.mark.parametrize("side", ["buy", "sell"])


def on(which, **more):
    return {"tif": Tif.IOC, "attributes": Attributes(cross=which)} | more


def fills(venue):
    return [(x.shares, x.price) for x in venue.fills()]


def prints(venue):
    """Shares, price and type of each cross that traded."""
    crosses = [unpack_from(">Q8xI8xc", x, 11) for x in of_kind(venue.feed(), b"Q")]
    return [each for each in crosses if each[0]]


def indicators(venue, since="00:00"):
    found = [x for x in of_kind(venue.feed(), b"I") if int.from_bytes(x[5:11]) >= time_of(since)]
    return [unpack_from(">QQc8x4xII", x, 11) for x in found if x[28:36] == NAMES[AAPL]]


def test_the_real_itch_is_on_our_feed_change_for_change():
    file = shared("data/aapl-premarket.itch")
    with driven(config(file, "04:00")) as venue:
        venue.to("08:00")
        assert rebuilt(venue.feed()) == rebuilt(unframed(file.read_bytes()))
        progress = venue.server.playback.progress()
        assert (progress["in_turn"], progress["out_of_turn"]) == (849, 0)


@pytest.mark.parametrize("symbol", ["AAPL", "MSFT"])
def test_lobsters_book_and_trades_are_on_our_feed_change_for_change(symbol):
    file = shared(f"data/{symbol}_2012-06-21_34200000_36000000_message_50.csv.gz")
    known, changes, trades, name = set(), [], [], symbol.ljust(8).encode()
    with gzip.open(file, "rt") as text:
        for seconds, *cells in csv.reader(text):
            time, (kind, ref, shares, price, side) = int(Decimal(seconds) * SECOND), map(int, cells)
            known |= {ref} if kind == 1 else set()
            if kind <= 4 and ref in known:
                sign = 1 if kind == 1 else -1
                changes.append((time, name, b"B" if side == 1 else b"S", price, sign * shares))
            trades += [(time, name, shares, price)] * (kind in (4, 5))
    with driven(
        f'venue = {{ clock = "manual", start = "09:30" }}\nplayback.file = "{file}"'
    ) as venue:
        venue.to("10:00")
        assert (str(venue.state.date), list(venue.state.books)) == ("2012-06-21", [symbol])
        assert rebuilt(venue.feed()) == (changes, trades)


def test_an_execution_takes_the_order_that_it_names_and_is_listed_if_out_of_turn(tape, tmp_path):
    file = tape(
        *(add("10:01", ref, b"S", 100, "40.09") for ref in (1, 2)),
        execute_at("10:02", 2, 100, b"Y", "40.08"),
        execute("10:03", 1, 30),
    )
    with driven(config(file), tmp_path / "data") as venue:
        venue.to("10:02")
        assert resting(venue) == [("1", 100)]
        assert rebuilt(venue.feed()) == rebuilt(unframed(file.read_bytes())[:-1])
        venue.to("10:03")
    with driven(config(file), tmp_path / "data") as venue:
        progress = venue.server.playback.progress()
        [listed] = venue.venue.session.back_office.out_of_turn
    assert (progress["in_turn"], progress["out_of_turn"]) == (1, 1)
    assert (listed.time, listed.ref, listed.first_ref) == (time_of("10:02"), 2, 1)


@pytest.mark.parametrize("start", ["10:00", "10:05"])
def test_recorded_orders_rank_by_reference(tape, start):
    file = tape(*(add(f"10:0{at}", x, b"B", 100, "10") for at, x in enumerate((5, 9, 7, 3), 1)))
    with driven(config(file, start)) as venue:
        venue.to("10:05")
        assert [ref for ref, _ in resting(venue)] == ["3", "5", "7", "9"]


def test_a_hidden_trade_through_a_members_bid_in_the_real_tape():
    with driven(config(shared("data/aapl-premarket.itch"), "04:00:11.8")) as venue:
        venue.enter("buy", 100, "AAPL", dollars("321.50"))
        venue.to("04:00:11.868")
        assert fills(venue) == [(100, dollars("321.50"))]
        assert venue.fills()[0].why.reason is Reason.PRINTED_THROUGH


@MIRRORED
@pytest.mark.parametrize(
    ("ticks", "kind", "queued", "filled"),
    [
        (1, OrderType.PRICE_TO_COMPLY, False, 100),
        (1, OrderType.NON_DISPLAYED, False, 100),
        (0, OrderType.PRICE_TO_COMPLY, False, 100),
        (0, OrderType.PRICE_TO_COMPLY, True, 0),  # the order ahead of it did not trade
        (0, OrderType.NON_DISPLAYED, False, 0),
        (-1, OrderType.PRICE_TO_COMPLY, False, 0),
    ],
)
def test_a_hidden_trade_fills_the_members_that_outrank_it(tape, side, ticks, kind, queued, filled):
    ahead = [add("09:00", 3, side[:1].upper().encode(), 100, "40.00")] * queued
    price = dollars("40.00") + (100 if side == "buy" else -100) * ticks
    with driven(config(tape(*QUOTE, *ahead, hidden("10:01", 300, "40.00")))) as venue:
        venue.enter(side, 100, "AAPL", price, type=kind)
        venue.to("10:01")
        traded = [each[2:] for each in rebuilt(venue.feed())[1]]
        assert fills(venue) == [(100, price)] * bool(filled)
        assert traded == [*fills(venue), (300 - filled, dollars("40.00"))]


def test_the_recorded_close_is_the_official_one(tape):
    with driven(config(tape(*QUOTE, CLOSE), "15:40")) as venue:
        venue.to("16:00:01")
        assert venue.state.books["AAPL"].official_close == dollars("40.01")
        assert len([x for x in of_kind(venue.feed(), b"Q") if x[19:23] + x[39:] == b"AAPLC"]) == 1
        assert prints(venue) == [(1_000_000, dollars("40.01"), b"C")]


@MIRRORED
@pytest.mark.parametrize("restart", [None, "16:00", "16:00:00.2"])
def test_a_small_moc_fills_in_the_recorded_cross_when_that_comes(tape, tmp_path, side, restart):
    text = config(tape(*QUOTE, CLOSE), "15:40")
    with driven(text, tmp_path / "data") as venue:
        venue.enter(side, 500, "AAPL", 0, **on(Cross.CLOSE))
        venue.enter(side, 100, "AAPL", dollars("39" if side == "buy" else "41"), tif=Tif.MDAY)
        venue.to(restart or "15:41")
        assert (venue.fills(), len(venue.state.ports["alfa"].orders)) == ([], 2)
    with driven(text, tmp_path / "data") as venue:
        venue.venue.sequencer.gateways.pop("alfa")
        venue.to("16:00:01")
        assert [(x.time, x.shares, x.price, x.liquidity) for x in venue.fills()] == [
            (time_of("16:00:00.4"), 500, dollars("40.01"), "close")
        ]
        assert prints(venue) == [(1_000_500, dollars("40.01"), b"C")]
        assert resting(venue) == [("1", 100), ("2", 100)]


def test_limits_decide_who_joins_and_the_rest_are_canceled(tape):
    left = add("09:00", 3, b"B", 100, "40.01")  # the cross did not reach it
    for extra, at_the_price in (((), 300), ((left,), 0)):
        with driven(config(tape(*QUOTE, *extra, CLOSE), "15:40")) as venue:
            for shares, price in ((200, "40.02"), (300, "40.01"), (400, "40.00")):
                venue.enter("buy", shares, "AAPL", dollars(price), **on(Cross.CLOSE))
            venue.to("16:00:01")
            assert sum(shares for shares, _ in fills(venue)) == 200 + at_the_price
            ended = [x for x in venue.seen(Canceled) if x.why.reason is Reason.CLOSE_REMAINDER]
            assert sum(each.shares for each in ended) == 700 - at_the_price


def test_fills_that_follow_the_print_are_not_in_a_members_way(tape):
    ahead = add("09:00", 3, b"B", 100, "40.01")
    file = tape(*QUOTE, ahead, CLOSE, execute_at("16:00:00.41", 3, 100, b"N", "40.01"))
    with driven(config(file, "15:40")) as venue:
        venue.enter("buy", 300, "AAPL", dollars("40.01"), tif=Tif.MDAY)
        venue.to("16:00:01")
        assert (fills(venue), len(resting(venue))) == ([(300, dollars("40.01"))], 2)


@pytest.mark.parametrize(
    ("shares", "filled", "price"),
    [(1000, 1000, "40.01"), (1100, 1100, "40.05"), (9000, 1600, "40.20")],
)
def test_an_order_too_large_for_the_cross_meets_the_book(tape, tmp_path, shares, filled, price):
    beyond = (add("09:00", 3, b"S", 500, "40.20"), add("09:00", 4, b"S", 500, "50.00"))
    file = tape(*QUOTE, *beyond, cross("16:00:00.4", 10_000, "40.01", b"C"))
    with driven(config(file, "15:40"), tmp_path / "data") as venue:
        venue.enter("buy", shares, "AAPL", 0, **on(Cross.CLOSE))
        venue.to("16:00:01")
        assert fills(venue) == [(filled, dollars(price))]
        assert prints(venue) == [(10_000 + filled, dollars(price), b"C")]
        assert venue.state.books["AAPL"].official_close == dollars(price)
    [member] = summary.whole(read_day(tmp_path / "data"))["mpids"]
    assert member["symbols"][0]["recorded_volume"] == 10_000
    assert member["outsized"][0] == f"its fills in AAPL are {filled // 100}% of the recorded volume"
    assert len(member["outsized"]) == 1 + (shares > 1000)


def test_a_small_member_is_not_flagged(tape, tmp_path):
    with driven(config(tape(*QUOTE, CLOSE), "15:40"), tmp_path / "data") as venue:
        venue.enter("buy", 500, "AAPL", 0, **on(Cross.CLOSE))
        venue.to("16:00:01")
    [member] = summary.whole(read_day(tmp_path / "data"))["mpids"]
    assert (member["outsized"], member["symbols"][0]["recorded_share"]) == ([], 0.0005)


INDICATORS = (
    indicator("15:50:00.002", 8000, 2000, b"S", "40.00"),
    indicator("15:55:00.003", 9000, 100, b"B", "40.02", "40.03"),
    indicator("15:56:00.003", 9000, 100, b"B", "40.04", "40.04"),
)


def test_recorded_indicators_go_on_with_members_added_in(tape):
    with driven(config(tape(*QUOTE, *INDICATORS, CLOSE), "15:40")) as venue:
        venue.enter("buy", 500, "AAPL", 0, **on(Cross.CLOSE))
        venue.enter("buy", 700, "AAPL", dollars("39.00"), **on(Cross.CLOSE))
        venue.to("15:55:30")
        venue.enter("sell", 900, "AAPL", dollars("40.00"), **on(Cross.CLOSE))
        venue.to("16:00:01")
        assert indicators(venue) == [
            (8500, 1500, b"S", 0, dollars("40.00")),
            (9000, 600, b"B", dollars("40.03"), dollars("40.02")),
            (9600, 300, b"S", dollars("40.04"), dollars("40.04")),
        ]


@pytest.mark.parametrize("start", ["15:40", "15:56:10"])
def test_late_locs_are_capped_by_the_recorded_reference_prices(tape, start):
    with driven(config(tape(*QUOTE, *INDICATORS, CLOSE), start)) as venue:
        venue.to("15:56:10")
        ids = [
            venue.enter(x, 100, "AAPL", dollars(y), **on(Cross.CLOSE))
            for x, y in (("buy", "41"), ("sell", "39"))
        ]
        orders = venue.state.ports["alfa"].orders
        assert [orders[each].price for each in ids] == [dollars("40.02"), dollars("40.00")]


def test_a_file_without_crosses_leaves_us_our_own(tape):
    with driven(config(tape(*QUOTE, add("19:00", 3, b"B", 1, "1")), "15:40")) as venue:
        venue.enter("buy", 500, "AAPL", 0, **on(Cross.CLOSE))
        venue.to("16:00")
        assert (fills(venue), len(indicators(venue))) == ([(100, dollars("40.05"))], 330)


def test_our_own_cross_runs_if_playback_stops_while_it_is_awaited(tape):
    file = tape(*QUOTE, add("16:00:00.1", 1, b"B", 100, "39.95"), CLOSE)
    with driven(config(file, "15:40")) as venue:
        venue.enter("buy", 500, "AAPL", 0, **on(Cross.CLOSE))
        venue.to("16:01")
        assert (fills(venue), venue.state.ports["alfa"].orders) == ([(100, dollars("40.05"))], {})


def test_a_close_at_another_hour_is_warned_of(tape, tmp_path):
    with driven(
        config(tape(*QUOTE, cross("13:00:00.4", 900, "40.01", b"C"))), tmp_path / "d"
    ) as venue:
        venue.to("13:01")
    [warning] = summary.whole(read_day(tmp_path / "d"))["warnings"]
    assert warning.startswith("the recorded close is at 13:00 and ours at 16:00")


def test_the_open(tape):
    early = indicator("09:25:00.001", 4000, 300, b"S", "40.00", kind=b"O")
    full = indicator("09:28:00.001", 5000, 300, b"S", "40.00", "40.00", kind=b"O")
    trade = execute("09:30:00.1", 2, 50)
    file = tape(*QUOTE, early, full, trade, cross("09:30:00.7", 50_000, "39.99", b"O"))
    with driven(config(file, "09:00")) as venue:
        venue.enter("buy", 200, "AAPL", 0, **on(Cross.OPEN))
        waits = venue.enter("buy", 100, "AAPL", dollars("39.96"), tif=Tif.MDAY)
        venue.to("09:30:00.5")
        assert (venue.fills(), len(resting(venue))) == ([], 2)
        venue.to("09:30:01")
        assert (fills(venue), resting(venue)[0]) == ([(200, dollars("39.99"))], (waits, 100))
        assert venue.state.books["AAPL"].official_open == dollars("39.99")
        assert [each[:2] for each in indicators(venue)] == [(4200, 100), (5200, 100)]


@pytest.mark.parametrize("print_first", [True, False])
def test_a_halt_cross(tape, print_first):
    reopening = [cross("10:08", 9000, "40.01", b"H"), action("10:08", b"T")]
    file = tape(
        *(*QUOTE, action("10:02", b"H", b"T1  "), action("10:03", b"Q", b"T3  ")),
        indicator("10:04", 5000, 100, b"B", "40.00", "40.00", kind=b"H"),
        *(reopening if print_first else reversed(reopening)),
    )
    with driven(config(file)) as venue:
        venue.to("10:03")
        venue.enter("sell", 300, "AAPL", dollars("39.90"))
        rests = venue.enter("sell", 100, "AAPL", dollars("40.03"))
        venue.to("10:08")
        assert [(x.shares, x.price, x.liquidity) for x in venue.fills()] == [
            (300, dollars("40.01"), "halt")
        ]
        assert resting(venue) == [("1", 100), (rests, 100), ("2", 100)]
        assert [each[:3] for each in indicators(venue)] == [(5100, 200, b"S")]
        assert prints(venue) == [(9300, dollars("40.01"), b"H")]


def test_the_directory_is_the_files(tape):
    fields = b"ND\0\0\0(NQI PYN2Y\0\0\0\3Y"
    listed = record(b"R", "03:00", ">8s20s", NAMES[AAPL], fields)
    with driven(config(tape(*QUOTE, head=listed))) as venue:
        listing = venue.state.books["AAPL"].listing
        assert (listing.round_lot, listing.tape, listing.etp) == (40, "A", True)
        assert of_kind(venue.feed(), b"R")[0][19:] == fields
        assert listing.prior_close == dollars("40.00")
    with driven(config(tape(*QUOTE, head=listed), symbol=", round_lot = 10")) as venue:
        assert of_kind(venue.feed(), b"R")[0][19:] == fields.replace(b"(", b"\n")


def test_halts_breakers_and_collars_are_followed_and_published(tape):
    def operational(time, market, what):
        return record(b"h", time, ">8scc", NAMES[AAPL], market, what)

    news = (
        record(b"V", "10:01", ">QQQ", 3, 2, 1, locate=0),
        *(operational("10:02", b"B", b"H"), operational("10:03", b"Q", b"H")),
        operational("10:04", b"Q", b"T"),
        action("10:05", b"P", b"LUDP"),
        record(b"J", "10:05", ">8sIIII", NAMES[AAPL], 420_000, 441_000, 380_000, 0),
        record(b"W", "10:06", ">c", b"1", locate=0),
        action("10:06", b"H", b"MWC1"),
        *(action("10:07", b"Q", b"MWCQ"), action("10:21", b"T")),
    )
    with driven(config(tape(*QUOTE, *news))) as venue:
        before, book = len(venue.feed()), venue.state.books["AAPL"]
        for time in ("10:02", "10:03", "10:04"):
            venue.to(time)
            venue.enter("buy", 1, "AAPL", dollars("40.05"), tif=Tif.IOC)
        assert [x.time for x in venue.seen(Rejected)] == [time_of("10:03")]
        venue.to("10:20")  # our own timers would have reopened it by now
        assert (book.trading, book.lower_collar, book.upper_collar) == (False, 380_000, 441_000)
        venue.to("10:21")
        ours = of_kind(venue.feed()[before:], b"VhHJWQ")
    assert [x[:1] + x[5:] for x in ours] == [x[2:3] + x[7:] for x in news]


def test_a_kill_in_the_middle_of_an_instant_loses_no_message(tape, tmp_path):
    file = tape(*(add("10:01", ref, b"B", 100, "10.00") for ref in range(1, 6)), head=DIRECTORY)
    with driven(config(file), tmp_path / "data") as venue:
        venue.to("10:00:59")
        venue.venue.sequencer.advance(time_of("10:01"))
        for _ in range(2):
            venue.server.playback.act(venue.venue)
        venue.venue.commit()
        venue.venue.failure = OSError()  # so that it does no more as it closes
    with driven(config(file), tmp_path / "data") as venue:
        assert [ref for ref, _ in resting(venue)] == list("12345")


@pytest.mark.parametrize("print_first", [True, False])
@pytest.mark.parametrize(
    ("side", "terms", "filled"),
    [
        ("sell", on(Cross.CLOSE, type=OrderType.IMBALANCE_ONLY), True),  # it works at the offer
        (
            "sell",
            {"type": OrderType.NON_DISPLAYED, "attributes": Attributes(peg=Peg.MIDPOINT)},
            True,
        ),
        (
            "buy",
            {"type": OrderType.NON_DISPLAYED, "attributes": Attributes(peg=Peg.MIDPOINT)},
            False,
        ),
    ],
)
def test_members_meet_the_quote_as_it_was_before_the_cross(tape, print_first, side, terms, filled):
    ending = [
        cross("16:00:00.4", 9000, "40.07", b"C"),
        execute_at("16:00:00.4", 2, 100, b"N", "40.07"),
    ]
    file = tape(*QUOTE, add("09:00", 3, b"S", 100, "40.30"), *ending[:: 1 if print_first else -1])
    with driven(config(file, "15:40")) as venue:
        venue.enter(
            side, 100, "AAPL", dollars("39" if side == "sell" else "41"), port="fix", **terms
        )
        venue.to("16:00:01")
        assert [x.price for x in venue.fills("fix")] == [dollars("40.07")] * filled
        assert resting(venue) == [("1", 100), ("3", 100)]


def test_offsetting_a_recorded_imbalance_does_not_turn_the_near_price(tape):
    file = tape(
        *QUOTE,
        add("09:00", 3, b"B", 90_000, "39.50"),
        indicator("15:55:00.1", 100_000, 400_000, b"B", "40.05", "40.40"),
        CLOSE,
    )
    with driven(config(file, "15:40")) as venue:
        venue.enter("sell", 60_000, "AAPL", 0, **on(Cross.CLOSE))
        venue.to("15:55:01")
        assert indicators(venue)[-1] == (160_000, 340_000, b"B", dollars("40.40"), dollars("40.05"))


CROSSED = (
    action("10:02", b"Q", b"T3  "),
    add("10:03", 3, b"B", 500, "40.50"),
    add("10:04", 4, b"S", 500, "39.80"),
)


def test_nobody_can_trade_with_the_crossed_book_of_a_halt(tape):
    ending = [execute_at("10:08:00.4", ref, 500, b"N", "40.01") for ref in (3, 4)]
    file = tape(
        *QUOTE, *CROSSED, action("10:08", b"T"), *ending, cross("10:08:00.4", 500, "40.01", b"H")
    )
    with driven(config(file)) as venue:
        venue.to("10:08:00.2")
        venue.enter("buy", 500, "AAPL", dollars("39.80"), tif=Tif.IOC)
        venue.to("10:09")
        assert (venue.fills(), venue.state.books["AAPL"].trading) == ([], True)
    with driven(config(file)) as venue:
        venue.to("10:02")
        venue.venue.command(Resume("AAPL"))
        venue.to("10:05")
        assert not venue.state.books["AAPL"].locked()


@pytest.mark.parametrize("print_first", [True, False])
def test_a_pause_into_the_close_ends_in_the_recorded_cross(tape, print_first):
    ending = [CLOSE, action("16:00:00.4", b"T")][:: 1 if print_first else -1]
    with driven(config(tape(*QUOTE, action("15:56", b"P", b"LUDP"), *ending), "15:57")) as venue:
        venue.enter("buy", 200, "AAPL", dollars("40.20"))
        venue.to("16:00:01")
        assert prints(venue) == [(1_000_200, dollars("40.01"), b"C")]
        assert (len(resting(venue)), venue.state.books["AAPL"].trading) == (2, True)


@pytest.mark.parametrize("start", ["09:30", "09:30:00.2"])
def test_a_start_between_the_bell_and_the_cross_has_that_cross_alone(tape, start):
    with driven(config(tape(*QUOTE, cross("09:30:00.7", 50_000, "40.01", b"O")), start)) as venue:
        venue.enter("buy", 100, "AAPL", dollars("40.04"))
        venue.to("09:31")
        assert len([x for x in of_kind(venue.feed(), b"Q") if x[19:23] == b"AAPL"]) == 1
        assert fills(venue) == [(100, dollars("40.01"))]


@pytest.mark.parametrize(("ending", "traded"), [([], 0), ([CLOSE], 1_000_200)])
def test_a_recorded_halt_has_a_hybrid_close_only_if_the_file_has(tape, ending, traded):
    halt = action("15:45", b"H", b"T1  "), action("15:58", b"Q", b"T3  ")
    file = tape(*QUOTE, *halt, *ending, action("16:03", b"T"))
    with driven(config(file, "15:40", more='rules = "2026"')) as venue:
        venue.to("15:59")
        venue.enter("buy", 200, "AAPL", dollars("40.20"))
        venue.to("16:02")
        assert sum(shares for shares, _, _ in prints(venue)) == traded
