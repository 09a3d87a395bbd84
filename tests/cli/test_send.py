"""`crossbook send` against a running venue."""

import asyncio
import json
import re
import signal
import socket
import sys
from contextlib import asynccontextmanager

import pytest
from structlog.testing import capture_logs
from typer.testing import CliRunner

from crossbook.cli import app
from crossbook.cli.send import command, replies
from crossbook.clients import OrderTerms
from crossbook.config.loader import DEFAULT_VENUE
from tests.server.gateways.ouch.ouch42_bytes import enter
from tests.server.links.mold_peer import Receiver
from tests.server.links.soup_peer import connected
from tests.venue import BASE, port, running

ALFA = port("alfa", "ouch42")


async def run(line, *more):
    with capture_logs():  # the venue's, which would mix with the command's output
        result = await asyncio.to_thread(CliRunner().invoke, app, ["send", *line.split(), *more])
    assert result.exception is None or isinstance(result.exception, SystemExit)
    return result.exit_code, result.stdout.splitlines(), result.stderr


@asynccontextmanager
async def serving(config, folder):
    """The venue, and the options that lead the command to it."""
    async with running(config) as venue:
        (folder / "venue.toml").write_text(config)
        (folder / "ready.json").write_text(json.dumps(venue.server.addresses()))
        yield venue, (f"--ready-file={folder}/ready.json", f"--config={folder}/venue.toml")


async def test_a_first_fill_on_the_default_venue(tmp_path):
    with Receiver() as mold:
        config = re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1:0", DEFAULT_VENUE.read_text())
        config = re.sub('(?<=destination = "127.0.0.1:)0', str(mold.getsockname()[1]), config)
        async with serving(config, tmp_path) as (_, (ready, _)):
            status, (bought,), _ = await run("buy 100 ZVZZT 10.00", ready)
            assert status == 0
            assert re.fullmatch(
                r"accepted  id=\w+ symbol=ZVZZT shares=100 price=10.00 leaves=100", bought
            )
            status, (_, sold), _ = await run("--port ouch50 sell 100 ZVZZT 10.00", ready)
            assert status == 0
            assert sold.startswith("executed  id=1 symbol=ZVZZT shares=100 price=10.00 leaves=0")
            _, lines, _ = await run("--history", ready)
            assert [line.split()[0] for line in lines] == ["system", "accepted", "executed"]


@pytest.mark.parametrize(
    ("protocol", "extra"),
    [
        ("ouch42", ""),
        ("ouch50", ""),
        ("rash", ""),
        ("rash", 'version = "1.0"'),
        ("fix", 'comp_id = "NSDQ"'),
        ("flite", ""),
        ("flite", 'wire = "binary"'),
    ],
)
async def test_an_order_and_a_later_cancel_on_each_protocol(protocol, extra, tmp_path):
    async with serving(BASE + port("alfa", protocol, extra=extra), tmp_path) as (venue, where):
        status, lines, _ = await run("short 300 AAPL 11.00 --id 7 --type non_displayed", *where)
        assert (status, lines) == (
            0,
            ["accepted  id=7 symbol=AAPL shares=300 price=11.00 leaves=300"],
        )
        order = await venue.call("GET", "/v1/ports/alfa/orders/7")
        assert (order["side"], order["type"]) == ("short", "non_displayed")
        status, (line,), _ = await run("cancel 7", *where)
        assert (status, line.split()[:2]) == (0, ["canceled", "id=7"])


async def test_several_requests_and_their_terms(tmp_path):
    async with serving(BASE + port("alfa", "ouch50"), tmp_path) as (venue, where):
        words = "buy 300 AAPL market sell 100 AAPL 11 cancel 1 200 --cross close --group-id 4"
        assert await run(words, *where) == (
            0,
            [
                "accepted  id=1 symbol=AAPL shares=300 leaves=300",
                "accepted  id=2 symbol=AAPL shares=100 price=11.00 leaves=100",
                "canceled  id=1 symbol=AAPL shares=100 leaves=200 reason=U",
            ],
            "",
        )
        assert (await venue.call("GET", "/v1/ports/alfa/orders/2"))["waiting"]


def test_every_client_keyword_is_an_option():
    assert OrderTerms.__annotations__.keys() - command.send.__annotations__.keys() == {"fields"}


@pytest.mark.parametrize(
    ("words", "status", "error"),
    [
        ("", 2, "say what to send"),
        ("buy 100 AAPL", 2, "cannot read 'buy 100 AAPL'"),
        ("buy 100 AAPL 11 cancel", 2, "cannot read 'cancel'"),
        ("hold 100 AAPL 11", 2, "side must be one of buy, sell"),
        ("buy 100 AAPL ten", 2, "'ten' is not a price"),
        ("buy 100 AAPL 11.00001", 2, "at most four decimals"),
        ("buy 100 AAPL 11 --tif never", 2, "tif must be one of"),
        ("buy 100 AAPL 11 --peg primary", 2, "OUCH 4.2 cannot express"),
        ("buy 1 AAPL 11 buy 1 AAPL 11 --id 1", 2, "--id names one order"),
        ("cancel 1 --min-qty 0", 2, "--min-qty is for a new order"),
        ("cancel 1 --port feed", 2, "no port named 'feed' takes orders; choose from alfa"),
        ("buy 100 NOPE 11 --id 1", 1, "the request for '1' was refused"),
        ("cancel 1", 1, "no reply about '1'"),
    ],
)
async def test_errors_are_one_line(words, status, error, tmp_path, monkeypatch):
    if "no reply" in error:
        monkeypatch.setattr(replies, "ANSWER_SECONDS", 0.05)
    async with serving(BASE + ALFA + port("feed", "itch"), tmp_path) as (_, where):
        actual, _, text = await run(words, *where)
    assert (actual, text.count("\n")) == (status, 1)
    assert error in text


@pytest.mark.parametrize("protocol", ["ouch42", "fix"])
async def test_a_refused_login(protocol, tmp_path):
    config = BASE + port("alfa", protocol)
    async with serving(config, tmp_path) as (_, where):
        (tmp_path / "venue.toml").write_text(config.replace('username = "ALFA"', 'username = "X"'))
        status, _, text = await run("buy 100 AAPL 11", *where)
    assert (status, text.count("\n")) == (1, 1)
    assert "refused the login of X" in text


@pytest.mark.parametrize("protocol", ["ouch42", "fix"])
async def test_a_venue_that_is_not_running(protocol, tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        config = tmp_path / "venue.toml"
        config.write_text(BASE + port("alfa", protocol, extra=f'listen = "{address}"'))
        assert await run("buy 100 AAPL 11", f"--config={config}") == (
            1,
            [],
            f"crossbook: no venue is listening on {address} (port alfa); run crossbook serve\n",
        )


async def test_an_address_that_cannot_be_found(tmp_path):
    config, ready = tmp_path / "venue.toml", tmp_path / "ready.json"
    config.write_text(BASE + ALFA)
    assert "give serve's --ready-file" in (await run("cancel 1", f"--config={config}"))[2]
    where = f"--config={config}", f"--ready-file={ready}"
    assert "is the venue running?" in (await run("cancel 1", *where))[2]
    for text in ("", "[]", '{"ports": {}}', '{"ports": {"alfa": {"host": "x", "port": "1"}}}'):
        ready.write_text(text)
        assert "has no address for port alfa" in (await run("cancel 1", *where))[2]


@pytest.mark.parametrize("error", [b"", b"crossbook: the venue has ended the session\n"])
async def test_follow_prints_later_fills_until_stopped(error, tmp_path):
    config = BASE + ALFA + port("brvo", "ouch42", ["BRVO"])
    async with serving(config, tmp_path) as (venue, where), connected(venue, "brvo", 0) as other:
        words = "-m", "crossbook", "send", "buy", "100", "AAPL", "11", "--follow", *where
        pipe = asyncio.subprocess.PIPE
        process = await asyncio.create_subprocess_exec(
            sys.executable, *words, stdout=pipe, stderr=pipe
        )
        try:
            assert (await process.stdout.readline()).startswith(b"accepted")
            await other.send(enter("1", side=b"S"))
            assert (await process.stdout.readline()).startswith(b"executed")
            if not error:
                process.send_signal(signal.SIGINT)
            else:
                await venue.call("POST", "/v1/reset", {})
            assert await process.communicate() == (b"", error)
            assert process.returncode == (1 if error else 0)
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()


async def test_a_refusal_or_a_cancel_by_the_venue_is_explained(tmp_path):
    async with serving(BASE + ALFA, tmp_path) as (venue, options):
        _, _, error = await run("buy 100 AAPL 11.001", *options)
        assert "11.001 is not a permitted price increment" in error
        await venue.call("PUT", "/v1/mpids/ALFA/risk", {"gross_notional": "1000"})
        status, _, error = await run("buy 100 AAPL 11.00", *options)
        assert (status, "Kill Switch" in error, "6130(e)" in error) == (0, True, True)


async def test_each_of_several_refusals_is_explained(tmp_path):
    async with serving(BASE + port("alfa", "ouch50"), tmp_path) as (_, options):
        status, _, said = await run("buy 100 NOPE 11 buy 100 AAPL 11.001 buy 1 AAPL 11", *options)
    first, second = said.splitlines()
    assert (status, "'1' was refused" in first, "'2' was refused" in second) == (1, True, True)


async def test_an_id_with_a_space_is_quoted_as_replay_quotes_it(tmp_path):
    async with serving(BASE + ALFA, tmp_path) as (_, options):
        _, (line,), _ = await run("buy 100 AAPL 11 --id", "a b=c", *options)
    assert line.startswith('accepted  id="a b=c" symbol=AAPL')


@pytest.mark.parametrize("protocol", ["fix", "flite"])
async def test_a_fix_order_from_an_earlier_command_can_be_reduced(tmp_path, protocol):
    async with serving(BASE + port("alfa", protocol), tmp_path) as (venue, options):
        await run("buy 300 AAPL 11.00 --id A", *options)
        status, lines, error = await run("cancel A 100", *options)
        assert (status, len(lines), error) == (0, 1, "")
        book = await venue.call("GET", "/v1/symbols/AAPL/book")
        assert [each["shares"] for each in book["bids"]] == [100]


async def test_the_orders_of_2026(tmp_path):
    config = BASE.replace("[venue]", '[venue]\nrules = "2026"') + port("five", "ouch50") + ALFA
    async with serving(config, tmp_path) as (_, options):
        for terms in ("--type extended_life_and_book", "--cross close --tif etc"):
            status, (line,), _ = await run(f"buy 100 AAPL 11.00 {terms}", *options)
            assert (status, line.split()[0]) == (0, "accepted")
        guard = "--self-match any --self-match-action cancel_newest --self-match-group A1"
        _, lines, _ = await run(f"buy 100 AAPL 11.00 sell 100 AAPL 11.00 {guard}", *options)
        assert "reason=Q" in lines[-1]
        status, _, error = await run(f"--port alfa buy 100 AAPL 11.00 {guard}", *options)
        assert (status, "OUCH 4.2 cannot express self_match" in error) == (2, True)
        status, _, error = await run("buy 100 AAPL 11.00 --self-match-action decrement", *options)
        assert (status, "needs a level" in error) == (2, True)


REPLACING = pytest.mark.parametrize(
    ("protocol", "extra"),
    [
        *[(each, "") for each in ("ouch42", "ouch50", "rash", "fix", "flite")],
        ("rash", 'version = "1.0"'),
        ("flite", 'wire = "binary"'),
    ],
)


@REPLACING
async def test_a_replace_keeps_the_terms_and_counts_what_has_executed(protocol, extra, tmp_path):
    async with serving(BASE + port("alfa", protocol, extra=extra), tmp_path) as (venue, options):
        await run("sell 300 AAPL 11.05 --id 1 --type non_displayed --tif mday", *options)
        before = await venue.call("POST", "/v1/ports/alfa/orders/1/fill", {"shares": 100})
        status, lines, said = await run("replace 1 500 11.04 --id 2", *options)
        assert (status, "RASH has no replace" in said) == (0, protocol == "rash")
        assert lines[-1].endswith("id=2 symbol=AAPL shares=400 price=11.04 leaves=400")
        after = await venue.call("GET", "/v1/ports/alfa/orders/2")
        assert all(after[key] == before[key] for key in ("side", "type", "tif"))
        assert (await run("replace 2 200 11.03", *options))[0] == 0
        (ask,) = (await venue.call("GET", "/v1/symbols/AAPL/book"))["asks"]
        # To RASH, order 2 is a new one with no executions.
        assert (ask["price"], ask["shares"]) == ("11.03", 200 if protocol == "rash" else 100)


@REPLACING
async def test_a_replace_that_fails_says_why(protocol, extra, tmp_path):
    async with serving(BASE + port("alfa", protocol, extra=extra), tmp_path) as (_, options):
        status, _, said = await run("replace 1 100 11.00", *options)
        assert (status, said) == (
            1,
            "crossbook: no order '1' that was entered today is open on this port\n",
        )
        await run("buy 100 AAPL 11.00 --id 1", *options)
        status, _, said = await run("replace 1 100 11.001", *options)
        assert status == 1
        assert "the replace of '1' was refused: " in said


@REPLACING
async def test_a_replace_under_a_rejected_orders_id_is_not_sent(protocol, extra, tmp_path):
    async with serving(BASE + port("alfa", protocol, extra=extra), tmp_path) as (venue, options):
        await run("buy 100 AAPL 11.00 --id 1", *options)
        await run("buy 100 NOPE 11.00 --id 2", *options)
        said = await run("replace 1 200 11.00 --id 2", *options)
        assert said == (1, [], "crossbook: the id '2' has been used before\n")
        assert (await venue.call("GET", "/v1/ports/alfa/orders/1"))["open_shares"] == 100


async def test_a_replace_of_an_old_id_names_the_latest(tmp_path):
    async with serving(BASE + port("alfa", "fix"), tmp_path) as (_, options):
        await run("buy 300 AAPL 11.00 --id A", *options)
        await run("replace A 400 11.00 --id B", *options)
        await run("cancel B 200", *options)
        status, _, said = await run("replace A 100 11.00", *options)
        assert (status, "has been replaced; its id is now" in said) == (1, True)
        assert (await run(f"replace {said.split()[-1][1:-1]} 100 11.00", *options))[0] == 0


async def test_a_replace_that_the_venue_then_cancels_says_why(tmp_path):
    group = 'anti_internalization = { group = "G1", action = "cancel_newest" }'
    async with serving(BASE + port("alfa", "ouch42", extra=group), tmp_path) as (_, options):
        await run("sell 100 AAPL 11.05 --id 1", *options)
        await run("buy 100 AAPL 11.00 --id 2", *options)
        status, lines, said = await run("replace 2 100 11.05 --id 3", *options)
        assert (status, lines[-1].split()[0]) == (0, "canceled")
        assert said.startswith("crossbook: order '3' canceled 100 by cancel_newest")


async def test_on_rash_a_price_makes_a_market_on_close_order_a_limit_order(tmp_path):
    async with serving(BASE + port("alfa", "rash"), tmp_path) as (venue, options):
        await run("buy 100 AAPL market --cross close --id A", *options)
        assert (await run("replace A 100 10.90 --id B", *options))[0] == 0
        order = await venue.call("GET", "/v1/ports/alfa/orders/B")
        assert (order["cross"], order["peg"], order["limit"]) == ("close", None, "10.90")


async def test_a_replace_can_change_terms(tmp_path):
    async with serving(BASE + ALFA, tmp_path) as (venue, options):
        await run("buy 100 AAPL 11.00 --id A", *options)
        assert (await run("replace A 100 11.00 --id B --type post_only", *options))[0] == 0
        assert (await venue.call("GET", "/v1/ports/alfa/orders/B"))["type"] == "post_only"


async def test_on_rash_a_mistake_in_a_replace_leaves_the_order_standing(tmp_path):
    async with serving(BASE + port("alfa", "rash"), tmp_path) as (venue, options):
        await run("buy 300 AAPL 11.00 --id A", *options)
        await venue.call("POST", "/v1/ports/alfa/orders/A/fill", {"shares": 100})
        for rest in ("100 11", "9999999 11", "200 11 --id A", "200 11 --tif ioc", "200 x", "200"):
            assert (await run(f"replace A {rest}", *options))[0] != 0
        assert (await venue.call("GET", "/v1/ports/alfa/orders/A"))["open_shares"] == 200
