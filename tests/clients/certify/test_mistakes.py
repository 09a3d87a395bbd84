"""Each kind of mistake in a scenario is reported at its line, with a way to mend it."""

import pytest

from crossbook.cli.certify import _settings
from crossbook.clients.certify import loader
from crossbook.config.text import read_text

START = "name: a\nprotocols: [ouch42, rash, fix]\nsteps:\n  - place: {id: bid, buy: 1, price: 1}\n"

# A step on line 5.
STEPS = {
    "expct: {accepted: bid}": "unknown step 'expct'; did you mean 'expect'?",
    "silense": "did you mean 'silence'?",
    "{silence: alfa, drain: alfa}": "one step does one thing",
    "{cancel: bid, shares: 5}": "'shares' stands beside cancel",
    "{silence: alfa, only: ouch50}": "would never run",
    "{only: fix}": "does nothing",
    "[silence]": "expected {key: value, ...}, not a list",
    "expect: {acepted: bid}": "did you mean 'accepted'?",
    "expect: {kind: accepted}": "as in {accepted: bid}",
    "expect: []": "expected {key: value, ...}",
    "expect: {accepted: bdi}": "unknown order 'bdi'; did you mean 'bid'?",
    "expect: {accepted: bid, prise: 1}": "did you mean 'price'?",
    "expect: {executed: bid, display: null}": "unknown ouch42 executed field 'display'",
    "expect: {accepted: bid, order_state: L}": "unknown rash accepted field 'order_state'",
    "expect: {accepted: bid, reason: {fix: A}}": "has no value for ouch42",
    "expect: {accepted: bid, reason: {ouch: A}}": "unknown protocol 'ouch'",
    "expect: {add_order: bid}": "name a feed's port",
    "expect: {port: itch, executed: bid}": "did you mean 'order_executed'?",
    "expect: {port: itch, cross_trade: bid}": "write cross_trade: any",
    "expect: {port: itch, add_order: bid, sares: 1}": "did you mean 'shares'?",
    "expect: {port: drop, accepted: bid, 99999: 1}": "unknown drop accepted field '99999'",
    "enter: {buy: 1, price: 1, port: alpha}": "unknown port 'alpha'; did you mean 'alfa'?",
    "enter: {buy: 1, price: 1, port: itch}": "takes no orders",
    "enter: {buy: 1, price: 1, port: brvo, id: bid}": "is an order of port alfa",
    "enter: {buy: 1, price: 1, id: any}": "choose another id",
    "enter: {buy: 1, sell: 1, price: 1}": "give the side and size once",
    "enter: {price: 1}": "give the side and size once",
    "enter: {buy: 1}": "'price' is missing",
    "enter: {buy: 1, price: }": "write market",
    "enter: {buy: 1,000, price: 1}": "with no commas",
    "enter: {buy: 1, price: 11,05}": "with no commas",
    "enter: {buy:1, price: 1}": "put a space after the colon",
    "enter: {buy: 1.5, price: 1}": "expected a whole number",
    "enter: {buy: 1, price: $11}": "with no $ or commas",
    "enter: {buy: 1, price: 1e3}": "expected a number",
    "enter: {buy: 1, price: 1.00001}": "at most four decimals",
    "enter: {buy: 1, price: 1, iso: maybe}": "expected true or false",
    "enter: {buy: 1, price: 1, type: postonly}": "did you mean 'post_only'?",
    "enter: {buy: 1, price: 1, route: SCAN}": "OUCH 4.2 cannot express route",
    "enter: {buy: 1, price: 1, tif: shex}": "go together",
    "enter: {buy: 1, price: 1, fields: {dsplay: N}}": "did you mean 'display'?",
    "enter: {buy: 1, price: 1, symbol: \u201cAAPL\u201d}": "in plain ASCII",
    "enter: {buy: 1, buy: 2, price: 1}": "'buy' is also on line 5",
    "enter: {buy: 1, price: 1": "check its brackets",
    "enter: *order": "unknown anchor 'order'",
    "enter: &loop [*loop]": "unknown anchor 'loop'",
    "enter: !!python/object:os.system x": "has a YAML tag",
    "enter: " + "[" * 40: "nested too deeply",
    "enter: \x01": "control character",
    "replace: {id: bid, price: 2}": "'new_id' is missing",
    "replace: {id: bid, new_id: b, price: 2}": "RASH has no replace",
    "cancel: {shares: 1}": "'id' is missing",
    "clock: 3:50pm": "expected a 24-hour time",
    "clock: {to: 15:50, date: 03/03/2026}": "expected a date such as 2026-03-02",
    "clock": "'to' is missing",
    "away: {bid: 1, offer: 2}": "unknown key 'offer'",
    "away: {bid: 1, symbol: APPL}": "did you mean 'AAPL'?",
    "trip: ALPHA": "did you mean 'ALFA'?",
    "fault: {dellay: 1}": "did you mean 'delay'?",
    "book: {}": "book checks nothing",
    "book: {bids: }": "write [] for none",
    "book: {bids: [{size: 1}]}": "unknown field 'size'",
    "order: {id: bid, stat: open}": "did you mean 'state'?",
    "order: {id: bid, history: [{rules: x}]}": "did you mean 'rule'?",
    "imbalance: {paired: 1}": "did you mean 'paired_shares'?",
    "call: {get: v1/clock}": "as in get: /v1/clock",
    "call: {get: /v1/ports/alpha}": "did you mean 'alfa'?",
    "snapshot: itch": "not a GLIMPSE port",
    "reconnect: glimpse": "write snapshot: glimpse",
}

# Whole files, the line to blame, and what to say.
FILES = [
    ("", 1, "is empty"),
    ("scenarios: []", 1, "has no scenarios"),
    ("name: a\nsteps: []", 2, "there are no steps"),
    ("steps: [silence]", 1, "'name' is missing"),
    ("name: a\nstep: [silence]", 2, "did you mean 'steps'?"),
    ("name: a: b\nsteps: [silence]", 1, "in quotes"),
    ("name: a\nsteps:\n\t- silence", 3, "indent with spaces"),
    ("name: a\nsteps:\n\u00a0\u00a0- silence", 3, "no-break"),
    ("name:\u00a0a\nsteps: [silence]", 1, "use plain spaces"),
    ("```yaml\n" + START, 1, "Markdown fence"),
    (START + START, 5, "'name' is also on line 1"),
    (START + "---\n" + START, 6, "the scenario on line 1 has this name too"),
    (START.replace("rash", "rush"), 2, "did you mean 'rash'?"),
    (START + "ignore: [repriced, fills]", 5, "unknown kind of message 'fills'"),
    (START.replace("buy", "short") + "mirror: true", 4, "no mirror image"),
    (START + "venue:\n  strat: 04:00", 6, "did you mean 'start'?"),
    (START + "venue:\n  seed: 1\n  start: 25:00", 7, "expected a 24-hour time"),
    (START + "venue:\n  ports:\n    brvo:\n      late_loc: rejct", 8, "did you mean 'reject'?"),
    (
        START + "venue:\n  ports:\n    brvo:\n      order_dead: true",
        8,
        "ports.brvo.order_dead: is for",
    ),
    (START + "venue:\n  ports:\n    new: {mpids: [NONE]}", 7, "ports.new.mpids"),
    (START + "venue:\n  symbols: [{symbol: X}]", 6, "write symbols by name"),
    ("name: a\nsteps:\n  - place:\n      buy: 1\n      price: x", 5, "expected a number"),
]


@pytest.fixture(scope="module")
def settings():
    return _settings(None, running=False)


@pytest.fixture
def load(tmp_path, monkeypatch, settings):
    monkeypatch.chdir(tmp_path)

    def load(content):
        file = tmp_path / "s.yaml"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return loader.load([file.relative_to(tmp_path)], settings, read_text)

    return load


@pytest.mark.parametrize(
    ("text", "line", "advice"),
    [*((f"{START}  - {step}\n  - silence\n", 5, advice) for step, advice in STEPS.items()), *FILES],
    ids=[*(step[:60] for step in STEPS), *(advice for _, _, advice in FILES)],
)
def test_a_mistake_is_reported_once_at_its_line(load, text, line, advice):
    with pytest.raises(loader.Mistakes) as caught:
        load(text)
    (mistake,) = caught.value.mistakes
    assert str(mistake).startswith(f"s.yaml:{line}: ")
    assert advice in str(mistake)


def test_all_mistakes_are_reported_and_one_does_not_cause_others(load):
    steps = ["enter: {id: b, port: x, buy: 1, price: 1}", "cancel: b", "clock: noon"]
    with pytest.raises(loader.Mistakes) as caught:
        load(START + "".join(f"  - {step}\n" for step in steps))
    assert [each.line for each in caught.value.mistakes] == [5, 7]


def test_aliases_cannot_blow_a_file_up(load):
    levels = "".join(f"- &a{n + 1} [{', '.join([f'*a{n}'] * 10)}]\n" for n in range(9))
    with pytest.raises(loader.Mistakes, match="too large"):
        load("- &a0 x\n" + levels)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_editors_save_them(load, encoding, newline):
    text = START.replace("name: a", "name: Soci\u00e9t\u00e9").replace("\n", " " + newline)
    (scenario,) = load(text.encode(encoding))
    assert (scenario.name, scenario.scripts[0].steps[0].line) == ("Soci\u00e9t\u00e9", 4)


def test_a_legacy_code_page_is_named_not_guessed(load):
    with pytest.raises(loader.Mistakes, match="line 5: is not Unicode text; save it as UTF-8"):
        load((START + "rule: \u00a7 118").encode("cp1252"))
