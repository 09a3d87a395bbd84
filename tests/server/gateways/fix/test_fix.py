"""INET FIX orders over real sockets. Expected values are from Nasdaq's tag tables."""

import pytest

from tests.venue import BASE

from .fix_wire import book, clock, config, logged_on, quote

SELF_MATCH = BASE.replace('"ALFA"', '"ALFA"\nanti_internalization = { scope = "mpid" }')


async def test_a_new_order_and_its_fills():
    async with logged_on("fix", "other") as (_, fix, other):
        fix.order("A", "38=300 1=ACC 109=ALFA 59=5 47=P 20006=R 20107=12 5555=ignored 57=x")
        accepted = await fix.expect(
            "35=8 20=0 150=0 39=0 76=INET 55=AAPL 54=1 38=300 32=0 31=0 151=300 14=0 6=0 11=A 44=11"
            " 1=ACC 109=ALFA 59=5 47=P 40=2 9140=Y 20006=R 20107=12 60=20260302-15:00:00.000 41=-"
        )
        await other.enter("S", "54=2")
        fill = await fix.expect("150=1 39=1 32=100 31=11 151=200 14=100 6=11 38=300 9882=A 1=ACC")
        await other.expect(f"150=2 39=2 151=0 14=100 9882=R 17={fill[17]} 75=20260302")
        assert fill[37] == accepted[37]
        assert fill[17].isdigit()
        assert not accepted[17].isdigit()


async def test_transact_time_follows_daylight_saving():
    async with logged_on("fix", text=config(base=BASE.replace("03-02", "07-01"))) as (_, fix):
        assert (await fix.enter("A"))[60] == "20260701-14:00:00.000"


async def test_a_replace_chain_with_partial_fills():
    async with logged_on("fix", "other") as (_, fix, other):
        chain = (await fix.enter("A", "38=500"))[37]
        other.order("S1", "54=2")
        await fix.expect("150=1 11=A 14=100 151=400 6=11")
        fix.replace("A", "B", "38=600 44=11.01")
        await fix.expect(
            f"150=5 39=5 11=B 41=A 37={chain} 38=600 151=500 14=100 6=11 32=0 44=11.01"
        )
        other.order("S2", "54=2 38=200")
        await fix.expect("150=1 11=B 32=200 31=11.01 14=300 151=300 38=600 6=11.006667")
        fix.replace("A", "X")
        await fix.expect(f"35=9 11=X 41=A 102=0 434=2 39=5 37={chain}")
        fix.replace("B", "C", "38=400 44=11.02")
        await fix.expect("150=5 11=C 41=B 38=400 14=300 151=100")
        other.order("S3", "54=2 38=200")
        await fix.expect(f"150=2 39=2 11=C 37={chain} 32=100 14=400 151=0 38=400 6=11.01")


@pytest.mark.parametrize(
    ("change", "answer", "first"),
    [
        ("38=200", "150=D 39=0 378=5 32=0 38=200 151=200", "C"),
        ("38=300", "150=5 39=5", "B"),
        ("38=400", "150=5 39=5 151=400", "B"),
        ("38=200 111=100", "150=5 111=100", "B"),
    ],
)
async def test_only_a_pure_decrease_keeps_priority(change, answer, first):
    async with logged_on("fix", "other") as (_, fix, other):
        await fix.enter("A", "38=300")
        await fix.enter("B")
        fix.replace("A", "C", change)
        await fix.expect(f"11=C 41=A {answer}")
        other.order("S", "54=2")
        await fix.expect(f"32=100 11={first}")


async def test_a_cancel_or_replace_that_comes_after_the_fill():
    async with logged_on("fix", "other") as (_, fix, other):
        await other.enter("S", "54=2")
        fix.order("A")
        fix.cancel("A", "X")
        fix.replace("A", "Y", "44=10.99")
        fix.cancel("NEVER", "Z")
        chain = (await fix.expect("150=0"))[37]
        await fix.expect("150=2")
        await fix.expect(f"35=9 37={chain} 11=X 41=A 39=2 102=0 434=1")
        await fix.expect(f"35=9 37={chain} 11=Y 41=A 39=2 102=0 434=2")
        await fix.expect("35=9 37=Unknown 11=Z 41=NEVER 39=8 102=1 434=1")


@pytest.mark.parametrize("name", ["fix", "flite"])
@pytest.mark.parametrize("change", ["38=200", "38=300 44=11.01"])
async def test_a_reduction_that_a_fill_has_overtaken_ends_the_order(name, change):
    async with logged_on(name, "drop", "other") as (venue, firm, drop, other):
        await firm.enter("A", "38=500")
        await drop.expect("150=0")
        other.order("S", "54=2 38=300")
        await firm.expect("14=300")
        await drop.expect("14=300")
        firm.replace("A", "B", change)
        for reader in (firm, drop):
            await reader.expect("150=4 39=4 11=B 41=A 38=300 14=300 151=0 58=U 378=-")
        assert await book(venue) == []


@pytest.mark.parametrize("name", ["fix", "flite"])
async def test_an_unsupported_tag_is_never_a_reason_to_reject(name):
    parties = "2|448=A|802=1|523=X|448=B|802=1|523=Y"  # | stands for the delimiter
    async with logged_on(name) as (_, firm):
        await firm.enter("A", f"453={parties} 5001=a|5001=b 207=")


@pytest.mark.parametrize(
    ("tags", "tif"),
    [("", 3), ("40=P 18=R", 3), ("40=P 18=P", 3), ("40=P 18=R 211=-0.01", 0), ("9140=N", 0)],
)
async def test_a_displayed_order_with_a_minimum_is_reported_as_ioc(tags, tif):
    """Rule 4703(e)."""
    async with logged_on("fix", "drop") as (venue, fix, drop):
        await quote(venue, "10.90", "11.10")
        fix.order("A", f"59=0 110=100 {tags}")
        for reader in (fix, drop):
            await reader.expect(f"150=0 59={tif}")
        assert len(await book(venue)) == (0 if tif == 3 else 1)


async def test_a_replace_may_spell_out_the_default_display():
    async with logged_on("fix") as (venue, fix):
        await quote(venue, "10.90", "11.10")
        await fix.enter("A", "40=P 18=M")
        fix.replace("A", "B", "40=P 38=200 9140=Y")
        await fix.expect("150=5 151=200")


async def test_cancels_and_repeated_ids():
    async with logged_on("fix") as (venue, fix):
        await fix.enter("A")
        fix.order("A", "38=900")
        fix.send("D", {97: "Y", 11: "A", **fix.usual})
        fix.cancel("A", "A")
        fix.replace("A", "A", "38=900")
        await fix.quiet()
        assert await book(venue) == [("11.00", "11.00", 100)]
        fix.cancel("A", "X")
        await fix.expect("150=4 39=4 11=X 41=A 38=100 151=0 58=U")
        fix.order("X")
        await fix.quiet()
        await fix.enter("B", "59=3")
        await fix.expect("150=4 11=B 41=- 58=I")


@pytest.mark.parametrize(
    ("tags", "letter", "number"),
    [
        ("55=NOPE", "S", 0x17),
        ("54=3", "I", 0x09),
        ("38=0", "Q", 0x13),
        ("38=1000000", "Q", 0x13),
        ("38=10.5", "Q", 0x13),
        ("44=11.005", "X", 0x1D),
        ("44=0.50001 55=PENY", "X", 0x1D),
        ("44=-1", "X", 0x1D),
        ("44=200000", "X", 0x1D),
        ("44=0", "X", 0x1D),
        ("40=1", "X", 0x1D),
        ("40=3", "V", 0x0F),
        ("59=4", "V", 0x0F),
        ("59=6", "V", 0x0F),
        ("59=6 126=20260303-05:00:00", "V", 0x0F),
        ("59=6 126=20260302-15:00:00", "V", 0x0F),
        ("59=6 126=00010101-00:00:00", "V", 0x0F),
        ("59=6 126=50400", "V", 0x0F),
        ("59=E", "A", 0x0F),
        ("109=BRVO", "L", 0x0C),
        ("54=5", "Y", 0x27),
        ("54=6 114=Y", "Y", 0x27),
        ("9140=B", "D", 0x03),
        ("9140=O", "D", 0x1A),
        ("111=150 38=500", "D", 0x04),
        ("111=100 38=500 9140=N", "D", 0x04),
        ("110=50", "K", 0x0D),
        ("40=P", "E", 0x05),
        ("40=P 18=I", "E", 0x05),
        ("9140=M 18=R", "E", 0x05),
        ("40=P 18=Q", "D", 0x03),
        ("40=P 18=M", "B", 0x01),
        ("18=y", "O", 0x08),
        ("18=G", "O", 0x0F),
        ("76=ISTX 59=3", "W", 0x1C),
        ("76=ISNY", "N", 0x16),
        ("9355=A", "O", 0x14),
        ("59=2 9355=C", "O", 0x14),
        ("59=2", "O", 0x14),
        ("20107=32768", "O", 0x0F),
    ],
)
async def test_rejects(tags, letter, number):
    async with logged_on("fix") as (venue, fix):
        fix.order("A", tags)
        await fix.expect(f"35=8 150=8 39=8 11=A 151=0 58={letter} 22204={number}")
        assert (await venue.call("GET", "/v1/ports/fix/orders/A"))["state"] == "rejected"
        fix.order("A")
        await fix.quiet()


@pytest.mark.parametrize(
    ("kind", "fields", "tag", "reason"),
    [
        *[("D", {tag: None}, tag, 1) for tag in (11, 21, 55, 54, 38, 40)],
        *[("F", {tag: None}, tag, 1) for tag in (11, 41, 55, 54, 38)],
        *[("G", {tag: None}, tag, 1) for tag in (11, 41, 21, 55, 54, 38, 40)],
        ("PQ", {1: "ACC", 109: "ALFA", 22202: 4}, 22202, 5),
        ("D", {21: 2}, 21, 5),
        ("D", {54: "B"}, 54, 5),
        ("D", {47: "Q"}, 47, 5),
        ("D", {38: "many"}, 38, 6),
        ("G", {44: "1e3"}, 44, 6),
        ("D", {111: "x"}, 111, 6),
        ("D", {59: 6, 126: "noon"}, 126, 6),
        ("D", {11: "X" * 65}, 11, 5),
        ("D", {1: "X" * 33}, 1, 5),
        ("D", {50: "X" * 33}, 50, 5),
        *[("D", {tag: "a\n58=b"}, tag, 6) for tag in (11, 1, 55, 109, 76)],
        ("D", {11: "a\t12"}, 11, 6),
        ("D", {11: "caf\xe9"}, 11, 6),
        ("F", {41: "a\r\nb"}, 41, 6),
    ],
)
async def test_a_malformed_message_gets_a_session_reject_and_uses_up_no_id(
    kind, fields, tag, reason
):
    async with logged_on("fix") as (_, fix):
        await fix.enter("OLD")
        fix.send(kind, {11: "A", 41: "OLD", **fix.usual} | fields)
        await fix.expect(f"35=3 45=3 372={kind} 371={tag} 373={reason}")
        await fix.enter("A")


async def test_text_stays_text():
    async with logged_on("fix", "drop") as (_, fix, drop):
        id = " 10=000 8=FIX.4.2 39=2 ".ljust(64, "=")
        fix.send("D", {11: id, 1: "39=8", 58: "a\n39=4".ljust(128), **fix.usual})
        for reader in (fix, drop):
            assert (await reader.expect("39=0 58=-"))[11] == id
        fix.send("D", {11: "B", **fix.usual, 1: "a|54=2"})  # | stands for the delimiter
        await fix.expect("35=3 371=54")


async def test_text_of_more_than_128_bytes_ends_the_session():
    async with logged_on("fix") as (venue, fix):
        fix.order("A", f"58={'x' * 129}")
        fix.order("B")
        assert "128 bytes" in (await fix.expect("35=5"))[58]
        await fix.closed()
        assert await book(venue) == []


@pytest.mark.parametrize(
    ("tags", "change", "letter"),
    [
        ("", "54=2", "I"),
        ("", "55=PENY 44=0.5", "O"),
        ("", "38=0", "Q"),
        ("", "44=11.001", "X"),
        ("", "9140=N", "D"),
        ("40=P 18=R", "40=P 18=P", "E"),
        ("40=P 18=R", "18=N", "E"),
    ],
)
async def test_a_refused_replace_leaves_the_order(tags, change, letter):
    async with logged_on("fix") as (venue, fix):
        await quote(venue, "11.00", "11.10")
        chain = (await fix.enter("A", f"109=ALFA {tags}"))[37]
        fix.replace("A", "B", change)
        await fix.expect(f"35=9 37={chain} 11=B 41=A 39=0 434=2 102=- 109=ALFA 58={letter}")
        assert await book(venue) == [("11.00", "11.00", 100)]


async def test_a_replace_keeps_first_values_and_the_peg_but_not_the_sweep():
    async with logged_on("fix") as (venue, fix):
        await quote(venue, "10.90", "11.10")
        await fix.enter("A", "40=P 18=M 59=5 47=P 1=ONE 110=100")
        fix.replace("A", "B", "40=P 18=B 38=200 59=3 47=A 1=TWO 110=200 9140=M")
        replaced = await fix.expect("150=5 59=5 47=P 1=ONE 9140=M 44=11")
        assert replaced[18] == "M B"
        await fix.enter("C", "18=f 38=300")
        fix.replace("C", "D", "38=200")
        await fix.expect("150=D 378=5")
        fix.replace("D", "E", "38=200 44=11.10")
        await fix.expect("150=5")
        assert (await book(venue))[0] == ("11.10", "11.09", 200)  # an ISO would have locked


@pytest.mark.parametrize(
    ("tags", "accepted", "rests", "moved"),
    [
        ("40=P 18=R 44=-", "44=10.9 9140=Y", ("10.90", "10.90"), "10.92"),
        ("40=P 18=R 211=-0.02", "44=10.88 9140=N 211=-0.02", ("10.88", None), "10.9"),
        ("40=P 18=R 211=-0.02 9140=A", "44=10.88 9140=A", ("10.88", "10.88"), "10.9"),
        ("40=P 18=P 211=-0.15", "44=10.95", ("10.95", "10.95"), "10.96"),
        ("40=P 18=M 44=-", "44=11 9140=M", ("11.00", None), "11.015"),
        ("9140=M 18=N 44=12", "44=11 9140=M", ("11.00", None), "11.015"),
        ("9140=W 44=12", "44=11 9140=W", ("11.00", None), "11.015"),
        ("40=P 18=Q 9140=A 211=-0.10", "44=10.8", ("10.80", "10.80"), "10.82"),
        ("9140=P 44=11.10", "44=11.1", ("11.10", "11.09"), "11.1"),
    ],
)
async def test_the_exchange_restates_what_it_reprices(tags, accepted, rests, moved):
    async with logged_on("fix") as (venue, fix):
        await quote(venue, "10.90", "11.10")
        fix.order("A", tags)
        await fix.expect(f"150=0 {accepted}")
        assert await book(venue) == [(*rests, 100)]
        await quote(venue, "10.92", "11.11")
        await fix.expect(f"150=D 39=0 378=3 11=A 44={moved} 151=100 32=0")


async def test_reserve_discretion_and_market_orders():
    async with logged_on("fix", "other") as (venue, fix, other):
        await quote(venue, "10.90", "11.10")
        fix.order("A", "38=900 111=200 44=11.02 9392=11.00")
        await fix.expect("150=0 44=11.02 9392=11 111=200")
        assert await book(venue) == [("11.00", "11.00", 900)]
        assert (await venue.call("GET", "/v1/ports/fix/orders/A"))["limit"] == "11.00"
        other.order("S", "54=2 44=11.02")
        await fix.expect("150=1 31=11.02 44=11.02")
        other.order("M", "54=2 38=300 40=1 44=0")
        await fix.expect("150=1 31=11 32=200 9882=A")
        await fix.expect("150=1 31=11 32=100")
        fix.order("B", "40=P 18=M 44=- 9391=R 9396=-0.01 55=AAPL")
        await fix.expect("150=0 44=- 9392=10.99")


@pytest.mark.parametrize(("route", "market"), [("76=SCAN", "ARCX"), ("76=ISIX 59=3", "IEXG")])
async def test_a_routed_fill_names_its_market(route, market):
    async with logged_on("fix") as (venue, fix):
        await quote(venue, "10.90", "11.00")
        await fix.enter("A", route)
        await fix.expect(f"150=2 9882=X 382=1 375={market} 31=11 {route}")


async def test_expire_time_outlasts_a_replace():
    async with logged_on("fix") as (venue, fix):
        await fix.enter("A", "38=300 59=6 126=20260302-15:30:00.500")
        await clock(venue, "10:10:00")
        fix.replace("A", "B", "38=300 44=10.99")
        await fix.expect("150=5")
        await clock(venue, "10:20:00")
        fix.replace("B", "C", "38=200 44=10.99")
        await fix.expect("150=D")
        await clock(venue, "11:00:00")
        await fix.expect("150=4 11=C 58=T 60=20260302-15:30:00.500")


async def test_a_day_order_after_the_close_is_rejected():
    async with logged_on("fix") as (venue, fix):
        await clock(venue, "16:00:00")
        fix.order("A")
        await fix.expect("150=8 58=C")
        await fix.enter("B", "59=A")


async def test_the_close_locks_an_order_in():
    async with logged_on("fix", "other") as (venue, fix, other):
        await fix.enter("A", "38=300 59=7 40=1 44=-")
        await other.enter("S", "54=2 9355=C")
        await clock(venue, "15:50:00")
        fix.replace("A", "B", "40=1 44=-")
        await fix.expect("35=9 11=B 41=A 39=0 102=0 434=2")
        fix.cancel("A", "X")
        await fix.expect("35=8 150=6 39=6 11=X 41=A 151=300")
        fix.cancel("A", "Y")
        await fix.expect("35=9 11=Y 41=A 39=6 102=0 434=1")
        await clock(venue, "16:00:00")
        await fix.expect("150=1 11=A 32=100 31=11 9882=C")
        await fix.expect("150=4 11=A 151=0 14=100 38=300")


async def test_each_fill_of_a_cross_has_an_exec_id_of_its_own():
    async with logged_on("fix", "other") as (venue, fix, other):
        await fix.enter("A", "59=7")
        await fix.enter("B", "59=7")
        await other.enter("S", "54=2 38=200 59=7")
        await clock(venue, "16:00:00")
        first, second = await fix.expect("150=2 11=A"), await fix.expect("150=2 11=B")
        match = first[17].partition("-")[0]
        assert (first[17], second[17]) == (f"{match}-{first[37]}", f"{match}-{second[37]}")
        await venue.call("POST", f"/v1/trades/{match}/break")
        await fix.expect(f"20=1 11=A 19={first[17]}")
        await fix.expect(f"20=1 11=B 19={second[17]}")


async def test_self_match_restates_the_quantity_that_a_replace_then_means():
    async with logged_on("fix", text=config(base=SELF_MATCH)) as (venue, fix):
        await fix.enter("A", "38=500")
        await fix.enter("S", "54=2")
        await fix.expect("150=D 39=0 378=5 11=A 38=400 151=400 32=0 58=Q")
        await fix.expect("150=4 11=S 38=100 58=Q")
        fix.replace("A", "B", "38=400 44=10.99")
        await fix.expect("150=5 38=400 151=400")
        await venue.call("POST", "/v1/ports/fix/orders/B/cancel", {"shares": 200})
        await fix.expect("150=D 378=5 11=B 151=100 58=S")


async def test_a_break_has_the_quantity_that_its_fill_had():
    async with logged_on("fix", "other", text=config(base=SELF_MATCH)) as (venue, fix, other):
        await fix.enter("A", "38=500")
        await fix.enter("S", "54=2")
        await fix.expect("150=D 38=400")
        await fix.expect("150=4 11=S")
        other.order("S", "54=2")
        fill = await fix.expect("150=1 38=400")
        await venue.call("POST", f"/v1/trades/{fill[17]}/break", {"reason": "consent"})
        await fix.expect("20=1 38=400")


async def test_a_broken_trade():
    async with logged_on("fix", "other") as (venue, fix, other):
        await fix.enter("A")
        other.order("S", "54=2")
        fill = await fix.expect("150=2")
        await venue.call("POST", f"/v1/trades/{fill[17]}/break", {"reason": "consent"})
        broken = await fix.expect(f"20=1 150=2 39=2 19={fill[17]} 37={fill[37]} 11=A 32=0 58=C")
        assert broken[17] != fill[17]


@pytest.mark.parametrize(
    ("filters", "canceled"),
    [("", "ABC"), ("55=PENY", "C"), ("54=2", "B"), ("54=1 55=AAPL", "A"), ("20107=7", "A")],
)
async def test_a_purge(filters, canceled):
    async with logged_on("fix") as (_, fix):
        await fix.enter("A", "20107=7")
        await fix.enter("B", "54=5 114=N 44=11.05")
        await fix.enter("C", "55=PENY 44=0.5")
        fix.send("PQ", f"1=ACC 11=P 109=ALFA 22202=1 {filters}")
        await fix.expect(f"35=PR 1=ACC 11=P 109=ALFA 22202=1 22203=1 532=- {filters}")
        for id in canceled:
            await fix.expect(f"150=4 11={id} 58=U")
        fix.send("PQ", "1=ACC 11=Q 109=BRVO 22202=1")
        assert (await fix.expect("35=PR 22203=0"))[532]


@pytest.mark.parametrize(
    ("tags", "stock", "strict"),
    [
        ("59=7", "59=3 9355=C", "59=7 9355=-"),
        ("59=A", "59=5", "59=A"),
        ("18=f", "18=-", "18=f"),
        ("110=100", "59=3", "59=3"),
    ],
)
async def test_values_outside_the_stock_dictionary_need_strict(tags, stock, strict):
    for extra, wanted in (("", stock), ("strict = true", strict)):
        async with logged_on("fix", text=config(extra)) as (_, fix):
            fix.order("A", tags)
            await fix.expect(f"150=0 20=0 {wanted}")
