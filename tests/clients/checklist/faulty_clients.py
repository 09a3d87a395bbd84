"""The example client, with one fault each."""

import asyncio
import runpy
from pathlib import Path

from crossbook.clients import order_client
from crossbook.protocols import fix

EXAMPLE = Path(__file__).parents[3] / "examples" / "certifiable_client.py"
Trader = runpy.run_path(str(EXAMPLE))["Trader"]


class Sound(Trader):
    def __init__(self, port, **options):
        options = ({"heartbeat": 1} if port.comp_id else {}) | options
        client = order_client(port.protocol, *port.login, wire=port.wire, **options)
        super().__init__(client, "AAPL", "11.00")

    async def main(self):
        async with self.client:
            await self.run()
            await asyncio.Event().wait()


class TriesOnceAfterTheKill(Sound):
    """No fault: the reject is the first sure sign of the Kill Switch."""

    async def run(self):
        await super().run()
        await self.client.enter("buy", 100, self.symbol, self.price)


class WrongPassword(Sound):
    def __init__(self, port):
        super().__init__(port)
        self.client.password = "wrong"


class NoHeartbeats(Sound):
    def __init__(self, port):
        super().__init__(port)
        self.client._on_tick = lambda now: None


class TurnsHeartbeatsOff(Sound):
    def __init__(self, port):
        super().__init__(port, heartbeat=0)


class ReusesTheRejectedId(Sound):
    async def run(self):
        await self.answer(await self.client.enter("buy", 100, self.symbol, self.price, id="7"))
        await self.client.enter("buy", 100, self.symbol, self.price, id="7")
        await super().run()


class OrdersAnUnknownSymbol(Sound):
    async def run(self):
        for _ in range(2):
            await self.client.enter("buy", 100, "NOSUCH", self.price)


class ReplacesOffTheTick(Sound):
    async def replace(self, id):
        await self.client.replace(await self.enter(), price="11.005")
        return id


class NeverReplaces(Sound):
    async def replace(self, id):
        return id


class CancelsTheReplacedId(Sound):
    async def run(self):
        await self.replace(first := await self.enter())
        await self.client.cancel(first)
        while await self.on_report(await self.client.receive()):
            pass


class CancelsWhatHadExpired(Sound):
    """The venue's own cancel of an IOC order is not an answer to the client's."""

    async def cancel(self, id):
        await self.client.cancel(
            await self.client.enter("buy", 100, self.symbol, self.price, tif="ioc")
        )


class DropsOnTheFill(Sound):
    upset_by = "executed"

    async def on_report(self, report):
        if report.kind == self.upset_by:
            self.upset_by = None
            await self.client.disconnect(logout=False)
            await self.client.connect()
        return await super().on_report(report)


class DropsOnTheBreak(DropsOnTheFill):
    upset_by = "broken"


class HangsOnTheBreak(Sound):
    """Until the venue cuts it off."""

    async def on_report(self, report):
        if report.kind == "broken":
            self.client._on_tick = lambda now: None
        elif report.kind == "executed":
            vars(self.client).pop("_on_tick", None)
        return await super().on_report(report)


class FloodsOnTheBreak(Sound):
    """No fault, but more at once than a ShortSighted admin client sees."""

    async def on_report(self, report):
        if report.kind == "broken":
            self.client._write(self.client._soup.unsequenced(b"X" + b"N" * 14 + bytes(4)) * 60)
        return await super().on_report(report)


class RejectsTheBreak(Sound):
    async def on_report(self, report):
        if report.kind == "broken":
            self.client._send(fix.build("3", {45: report.sequence, 58: "<b>what is 20=1?</b>"}))
        return await super().on_report(report)


class DoesNotKnowTheFill(Sound):
    async def on_report(self, report):
        if report.kind == "executed" and not self.fills and report.leaves == 400:
            self.client._send(fix.build("Q", {37: 1, 17: report.match_number, 127: "D"}))
        return await super().on_report(report)


class StaysAway(Sound):
    def __init__(self, port):
        super().__init__(port, reconnect=False)


class Forgetful(Sound):
    """`forget` spoils the client just before its second login."""

    async def run(self):
        def reopen(now):
            del self.client._on_open
            self.forget(self.client)
            self.client._on_open(now)

        self.client._on_open = reopen
        await super().run()

    async def on_report(self, report):
        return report.kind != "canceled" or await super().on_report(report)


class StartsOver(Forgetful):
    def forget(self, client):
        client.sequence = 1


class AsksForTheLastAgain(Forgetful):
    def forget(self, client):
        client.sequence -= 1


class SkipsOne(Forgetful):
    def forget(self, client):
        client.sequence += 1


class IgnoresTheGap(Forgetful):
    def forget(self, client):
        client.sequence = 0


class ResetsItsNumbers(Forgetful):
    def forget(self, client):
        client._resetting = True
        client._renumber(1)


class LosesItsNumbers(Forgetful):
    def forget(self, client):
        client._renumber(1)


class TradesOnAfterTheKill(Sound):
    async def run(self):
        await super().run()
        while True:
            await self.client.enter("buy", 100, self.symbol, self.price)
            await asyncio.sleep(0.2)
