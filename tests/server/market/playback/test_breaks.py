"""A recorded cross that is broken. It prints more shares than the venue has orders for.

Sale conditions are those of Nasdaq Last Sale 3.0, where a cancel repeats its trade's fields.
"""

import pytest

from crossbook.clients import AdminClient, RashClient, UtpClient
from tests.venue import port, running

from .tapes import action, add, config, cross, hidden

QUOTE = (add("04:00", 1, b"B", 100, "39.95"), add("04:00", 2, b"S", 100, "40.05"))
PORTS = '[[participants]]\nmpid = "ALFA"\n' + port("rash", "rash") + port("sip", "utp")
MILLIONTHS = 10**6
# The start, the recording, how the member joins the cross, and the print's sale condition.
CROSSES = {
    "open": ("09:20", [cross("09:30:00.4", 9000, "40.01", b"O")], {"cross": "open"}, "@O X"),
    "close": ("15:40", [cross("16:00:00.4", 9000, "40.01", b"C")], {"cross": "close"}, "@6 X"),
    "halt": (
        "10:00",
        [
            action("09:59", b"Q", b"T3"),
            cross("10:05", 9000, "40.01", b"H"),
            action("10:05", b"T"),
        ],
        {},
        "@5 X",
    ),
}


async def next_of(feed, kind, **fields):
    while True:
        message = await feed.receive(30)
        if message["type"] == kind and fields.items() <= message.items():
            return message


@pytest.mark.parametrize("side", ["buy", "sell"])
@pytest.mark.parametrize("which", CROSSES)
async def test_utp_cancels_the_whole_print_of_a_recorded_cross(tape, which, side):
    start, recording, joining, condition = CROSSES[which]
    file = tape(*QUOTE, *recording, hidden("16:01", 200, "40.00"))
    async with (
        running(config(file, start) + PORTS) as venue,
        AdminClient(venue.admin) as admin,
        RashClient(*venue.login("rash")) as member,
        UtpClient(*venue.login("sip"), start=0) as feed,
    ):
        await member.enter(side, 300, "AAPL", "40.01", **joining)
        await member.expect("accepted")
        await admin.call("POST", "/v1/clock", {"to": "16:02"})
        match = (await member.expect("executed", shares=300)).match_number
        await admin.break_trade(match)
        sale = await next_of(feed, "trade_short", trade_id=match)
        cancel = await next_of(feed, "trade_cancel")
    printed = {
        "originator": "Q",
        "symbol": "AAPL",
        "trade_id": match,
        "volume": (9000 + 300) * MILLIONTHS,
        "sale_condition": condition,
    }
    assert printed.items() <= sale.items()
    assert {key: cancel[key] for key in printed} == printed
    assert (sale["price"], cancel["price"]) == (4001, 40_010_000)
    assert cancel["consolidated_volume"] == cancel["participant_volume"] == 200 * MILLIONTHS
