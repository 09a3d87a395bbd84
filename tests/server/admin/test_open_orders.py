"""`GET /v1/orders`."""

from crossbook.clients import RashClient
from tests.venue import BASE, port, running

TOKEN = "token-of-alfa"
CONFIG = BASE.replace('mpid = "ALFA"', f'mpid = "ALFA"\ntoken = "{TOKEN}"')
CONFIG += port("both", "rash", ["ALFA", "BRVO"])


async def test_each_order_has_its_place_in_the_queue():
    async with running(CONFIG) as venue, RashClient(*venue.login("both")) as client:
        for id, shares, price, terms in [
            ("HIDDEN", 100, "11.00", {"type": "non_displayed"}),
            ("RESERVE", 1000, "11.00", {"display_shares": 200, "mpid": "BRVO"}),
            ("BETTER", 400, "11.01", {"mpid": "BRVO"}),
            ("SHOWN", 300, "11.00", {}),
            ("LOC", 100, "11.00", {"cross": "close"}),
        ]:
            await client.enter("buy", shares, "AAPL", price, id=id, **terms)
            await client.expect("accepted")

        async def listed(query="", token=None):
            page = await venue.call("GET", f"/v1/orders?{query}", token=token)
            return [(x["client_id"], x["shares_ahead"]) for x in page["orders"]], page["next"]

        # Displayed shares rank first, and hidden ones by time (4757(a)(1)).
        own = [("HIDDEN", 500), ("SHOWN", 200), ("LOC", None)]
        assert await listed(token=TOKEN) == await listed("mpid=alfa&port=both") == (own, None)
        first, after = await listed("limit=3")
        assert first == [own[0], ("RESERVE", 0), ("BETTER", 0)]
        assert await listed(f"after={after}") == (own[1:], None)
        assert await listed("symbol=PENY") == ([], None)
        for query, status in (("mpid=BRVO", 403), ("symbol=NONE", 404), ("limit=0", 400)):
            await venue.call("GET", f"/v1/orders?{query}", status=status, token=TOKEN)
