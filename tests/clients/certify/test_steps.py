"""Each kind of expectation can fail, and values are read as their writer meant them."""

import asyncio
import textwrap

import pytest

from crossbook.cli.certify import _settings
from crossbook.clients.certify import loader, runner
from crossbook.config.text import read_text

# Every case follows these, on lines 3 to 6 of its file.
OPENING = """\
  - away: {bid: 10.90, ask: 11.10}
  - place: {id: other, buy: 100, price: 10.95}
  - place: {id: bid, buy: 300, price: 11.00}
  - fill: {id: bid, shares: 100}
"""

# Steps, of which the last must fail, and what its failure must say.
FAILURES = {
    "expect: {canceled: bid}": "received  {executed: bid,",
    "expect: {executed: other}": "order: expected other, received bid",
    "expect: {executed: bid, shares: 10}": "shares: expected 10, received 100",
    "expect: {executed: bid, price: 11.001}": "price: expected 11.001, received 11.00",
    "expect: {executed: bid, price: null}": "price: expected null, received 11.00",
    "expect: {executed: bid, reason: U}": "reason: expected U, received null",
    "expect: {executed: bid, timestamp: 10:00:01}": "expected 10:00:01, received 10:00:00",
    "expect: {executed: bid, liquidity: {ouch42: R, others: A}}": "expected R, received A",
    "expect: {executed: bid, rule: 4754(b)}": "rule: expected 4754(b), received Crossbook fault",
    "expect: {executed: bid, why: ioc}": "why: expected ioc, received filled_by_operator",
    "expect: {executed: bid, previous: other}": "previous: expected other, received null",
    "expect: {disconnected: any}": "received  {executed: bid,",
    "expect: {port: itch, add_order: bid}": "order: expected bid, received another",
    "expect: {port: itch, add_order: other, side: S}": "side: expected S, received B",
    "expect: {port: drop, accepted: other, mpid: BRVO}": "mpid: expected BRVO, received ALFA",
    "expect: {port: drop, accepted: other, 38: 99}": "38: expected 99, received 100",
    "snapshot: glimpse; expect: {port: glimpse, add_order: bid}": "received  {system_event: any",
    "drain; expect: {executed: bid}": "nothing: the venue has sent nothing more",
    "drain; expect: {executed: bid, within: 0.01}": "nothing: the venue has sent nothing more",
    "drain; disconnect; cancel: bid": "the port is not connected",
    "drain; disconnect; silence: alfa": "its silence proves nothing",
    "drain; disconnect; expect: {canceled: bid}": "nothing: not connected",
    "drain; place: {buy: 100, price: 11.005}": "not a permitted price increment, 4701(k)",
    "break: {id: bid, execution: 2}": "bid has no execution 2 to break",
    "silence": "breaks the silence",
    "silence: itch": "then      {order_executed: any",
    "drain; fault: {delay: 0.05}; cancel: bid; silence": "received  {canceled: bid,",
    "advance: 1": "is left over after the last step",
    "drain; call: {post: /v1/ports/alfa/disconnect}": "received  {disconnected: any",
    "book: {bids: [{shares: 200}]}": "bids: expected a list of 1, received 2",
    "book: {bids: [{shares: 100}, {shares: 200}]}": "bids[0].shares: expected 100, received 200",
    "book: {bids: []}": "bids: expected a list of 0, received 2",
    "book: {bids: [{display_price: null}, {}]}": "expected null, received 11.00",
    "order: {id: bid, state: filled}": "state: expected filled, received open",
    "order: {id: other, rule: 4757(c)}": "rule: expected 4757(c), received 4757(a)(1)(B)",
    "order: {id: bid, history: [accepted, canceled]}": "history[1].event: expected canceled",
    "imbalance: {paired_shares: 0}": "status 404: no imbalance indicator",
    "clock: 15:50; imbalance: {paired_shares: 1}": "paired_shares: expected 1, received 0",
    "market: {nbbo: {bid: 10.90}}": "nbbo.bid: expected 10.90, received 11.00",
    "exposure: {gross_executed: 1}": "gross_executed: expected 1, received 1100.00",
    "exposure: {killed: yes}": "killed: expected true, received false",
    "notifications: [{percent: 50}]": "expected a list of 1, received 0",
    "call: {get: /v1/clock, answer: {phase: closed}}": "phase: expected closed, received market",
    "call: {get: /v1/clock, answer: {fase: null}}": "no such field; did you mean 'phase'?",
    "call: {get: /v1/clock, status: 409}": "the venue accepted GET /v1/clock",
    "clock: 09:00": "status 409: the clock is at 10:00:00 and never goes backwards",
    "break: other": "other has no execution to break",
}

PASSES = {
    "values that YAML would misread": """
        venue: {symbols: {ON: {prior_close: 11.10}, NULL: {}}, start: 10:30}
        symbol: ON
        steps:
          - clock: 15:50:00
          - enter: {id: 0123, buy: 0123, price: 11.10, iso: ON, fields: {display: N}}
          - expect: {accepted: 0123, shares: 123, price: 11.1, display: N, iso: Y, symbol: ON}
          - enter: {id: 123, side: sell, shares: 100, price: 11.10, symbol: NULL}
          - expect: {accepted: 123, symbol: NULL, timestamp: 15:50}
          - call: {put: /v1/mpids/ALFA/risk, body: {gross_executed: 1000.10, iso_allowed: False}}
          - call: {get: /v1/mpids/ALFA/risk, answer: {gross_executed: 1000.1, iso_allowed: no}}
    """,
    "a raw token names the order": """
        steps:
          - enter: {id: bid, buy: 100, price: 11, fields: {token: A/B 7}}
          - expect: {accepted: bid, token: A/B 7}
          - order: {id: bid, state: open}
    """,
    "a mirror image": """
        mirror: true
        protocols: [ouch42, fix]
        steps:
          - place: {id: bid, buy: 100, price: 10.90}
          - expect: {port: drop, accepted: bid, side: 1, price: 10.90}
          - expect: {port: itch, add_order: bid, side: B}
          - market: {quote: {bid: 10.90, ask: null}}
          - call: {get: /v1/ports/alfa/orders/bid, answer: {state: open}}
    """,
    "a FIX order keeps its name when it is reduced": """
        protocols: [flite, fix]
        steps:
          - place: {id: bid, buy: 300, price: 11}
          - cancel: {id: bid, shares: 400}
          - silence: alfa
          - cancel: {id: bid, shares: 200}
          - drain
          - fill: {id: bid, shares: 50}
          - expect: [{executed: bid, leaves: 150}, {port: drop, executed: bid}]
    """,
    "a last message that is lost is still found": """
        protocols: [fix]
        steps:
          - fault: {sequence_gap: 3}
          - enter: {id: bid, buy: 300, price: 11}
          - expect: {accepted: bid}
    """,
    "requests on two ports cannot overtake each other": """
        protocols: [ouch50, fix]
        steps:
          - fault: {throttle: 20, delay: 0.02}
          - enter: [{buy: 100, price: 11}, {buy: 200, price: 11}, {port: brvo, buy: 300, price: 11}]
          - book: {bids: [{shares: 100}, {shares: 200}, {shares: 300}]}
        allow_leftovers: true
    """,
    "a running clock is waited for": """
        steps:
          - place: {id: timed, buy: 100, price: 11, tif: shex, seconds: 5}
          - call: {post: /v1/clock, body: {speed: 100}}
          - expect: {canceled: timed, within: 60}
    """,
    "the other admin steps": """
        steps:
          - last_sale: 11.00
          - pause
          - market: {state: paused, reopen_time: 10:05, short_sale_restricted: false}
          - resume: AAPL
          - halt: {code: t12}
          - market: {halt_code: T12}
          - quote_only: {seconds: 30}
          - restrict_short_sales
          - market: {reopen_time: 10:00:30, short_sale_restricted: true}
          - fault: {reject_next: 1, reject_reason: halted}
          - clear_faults
          - place: {buy: 100, price: 0.50, symbol: PENY}
    """,
}

SIDED = """
    mirror: true
    steps:
      - place: {id: bid, buy: 100, price: 10.90}
      - call: {get: /v1/ports/alfa/orders/bid, answer: {side: buy, limit: 10.90}}
"""


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """Each case's failures, one for each of its runs. They share their venues, for speed."""
    folder, names = tmp_path_factory.mktemp("scenarios"), [*FAILURES, *PASSES, SIDED]
    for number, name in enumerate(names):
        if name in FAILURES:
            body = "steps:\n" + OPENING + "".join(f"  - {step}\n" for step in name.split("; "))
        else:
            body = textwrap.dedent(PASSES.get(name, name))
        (folder / f"{number}.yaml").write_text(f"name: {number}\n{body}")
    scenarios = loader.load([folder], _settings(None, running=False), read_text)
    found = {name: [] for name in names}

    def note(script, result):
        found[names[int(script.name)]].append(result.failure)

    asyncio.run(
        runner.run_launched(
            [script for each in scenarios for script in each.scripts],
            runner.Run(30, note, lambda what, percent: None),
        )
    )
    return found


@pytest.mark.parametrize("steps", FAILURES)
def test_a_wrong_expectation_fails_at_its_line_with_the_orders_history(outcomes, steps):
    (failure,) = outcomes[steps]
    assert f".yaml:{6 + len(steps.split('; '))}: " in failure.splitlines()[0]
    assert FAILURES[steps] in failure
    assert "\nhistory of " in failure


@pytest.mark.parametrize("name", PASSES)
def test_a_right_scenario_passes(outcomes, name):
    assert set(outcomes[name]) == {None}, "\n".join(filter(None, outcomes[name]))


def test_the_mirrored_run_is_really_on_the_other_side(outcomes):
    assert outcomes[SIDED][0] is None
    assert "received  {side: sell, limit: 11.10}" in outcomes[SIDED][1]
