"""Trade the closing imbalance: offer the other side of it with an Imbalance Only order.

Start the default venue with `crossbook serve`, then run this. It moves the venue's clock to the
close, so restart or reset the venue before running it again.
"""

import argparse
import asyncio
from datetime import datetime, timedelta
from decimal import Decimal

from crossbook.clients import AdminClient, Ouch42Client

SYMBOL, MOST_SHARES = "AAPL", 1000
CENT = Decimal("0.01")


async def trade_the_close(admin: AdminClient, orders: Ouch42Client) -> None:
    clock = await admin.clock()
    decide_at = f"{datetime.strptime(clock['close'], '%H:%M:%S') - timedelta(minutes=5):%H:%M:%S}"
    if clock["time"] >= decide_at:
        raise SystemExit(f"the venue's clock is past {decide_at}; restart or reset the venue")
    print(f"moving the clock to {decide_at}")
    await admin.set_clock(decide_at)

    # Early indicators come from ten minutes before the close, and have no near price.
    while True:
        report = await orders.receive(timeout=10)
        if report.kind == "imbalance" and report.symbol == SYMBOL and report.fields["near_price"]:
            break
    indicator = report.fields  # wire values: prices are in ten-thousandths of a dollar
    reference = (Decimal(indicator["reference_price"]) / 10_000).quantize(CENT)
    if indicator["direction"] not in ("B", "S"):
        print("there is no imbalance to trade")
        return
    theirs, ours = ("buy", "sell") if indicator["direction"] == "B" else ("sell", "buy")
    print(f"{theirs} imbalance of {indicator['imbalance_shares']} shares at {reference}")

    # It is never priced through the quote, so a generous limit only lets it follow the market.
    limit = (reference * Decimal("1.02" if ours == "buy" else "0.98")).quantize(CENT)
    shares = min(indicator["imbalance_shares"], MOST_SHARES)
    order_id = await orders.enter(ours, shares, SYMBOL, limit, type="imbalance_only", cross="close")
    async for report in orders:
        if report.id != order_id:
            continue
        if report.kind == "accepted":
            await admin.set_clock(clock["close"])
        elif report.kind == "executed":
            print(f"{'bought' if ours == 'buy' else 'sold'} {report.shares} at {report.price}")
        else:
            print(f"{report.kind} with reason {report.reason}")
        if report.leaves == 0:
            break


async def main(url: str) -> None:
    async with AdminClient(url) as admin:
        port = await admin.port("imbalances")  # it sends indicators among its order reports
        async with Ouch42Client(port["host"], port["port"], "BRVO03", "secret") as orders:
            await trade_the_close(admin, orders)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--admin", default="http://127.0.0.1:9000", help="the venue's admin API")
    asyncio.run(main(parser.parse_args().admin))
