"""A config's errors are one line that names the file, the key and the fix."""

import re
from random import Random

import pytest
from msgspec import inspect, msgpack

from crossbook.config.blueprint import blueprint
from crossbook.config.loader import DEFAULT_VENUE, ConfigError, load
from crossbook.config.schema import Config
from crossbook.engine.engine import Engine
from tests.protocols.samples import damage

SYMBOL = '[[symbols]]\nsymbol = "A"\n'
FIRM = '[[participants]]\nmpid = "A"\n'
PORT = FIRM + '[[ports]]\nname = "p"\n'
BANK = '[[clearing_members]]\nname = "c"\n'
LOP = "[limit_order_protection]\n"


def tables(info=None, path=()):
    """Every table of the schema, by its path. A 0 in the path is a list's first item."""
    info = info or inspect.type_info(Config)
    match info:
        case inspect.UnionType():
            for member in info.types:
                yield from tables(member, path)
        case inspect.CollectionType():
            yield from tables(info.item_type, (*path, 0))
        case inspect.StructType():
            yield path, info
            for field in info.fields:
                yield from tables(field.type, (*path, field.name))


TABLES = dict(tables())
KEYS = [(*path, field.name) for path, table in TABLES.items() for field in table.fields]
REQUIRED = {"symbol": '"A"', "mpid": '"A"', "name": '"n"', "group": '"g"', "destination": "1"}
REQUIRED |= {"file": '"venue.toml"', "kind": '"gap"'}


def dotted(path):
    return ".".join(map(str, path)).replace(".0", "[0]")


def config_with(path, value):
    """TOML in which the key at `path` has this value, and all that is required is there."""
    for depth in reversed(range(len(path))):
        if path[depth] == 0:
            value = f"[{value}]"
            continue
        keys = {x.name: REQUIRED[x.name] for x in TABLES[path[:depth]].fields if x.required}
        if depth == 0:
            keys["participants"] = '[{mpid = "A"}]'
        lines = [f"{key} = {each}" for key, each in (keys | {path[depth]: value}).items()]
        value = "{" + ", ".join(lines) + "}" if depth else "\n".join(lines)
    return value


@pytest.fixture
def error_of(tmp_path):
    """What follows the file's name in the error; blank if the config loads."""
    path = tmp_path / "venue.toml"

    def attempt(content):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        try:
            plan = blueprint(load(path))
        except ConfigError as error:
            message = str(error)
        else:
            msgpack.encode(plan)  # as the journal will
            Engine(plan.settings)
            return ""
        assert message.startswith(f"{path}: ")
        assert message.isprintable()
        assert len(message) < 600
        assert not re.search(r"hush|Decimal\(|datetime\.|`|sys\.", message.replace("\\`", ""))
        return message.removeprefix(f"{path}: ")

    return attempt


@pytest.mark.parametrize(
    ("text", "key", "fix"),
    [
        ("[venu]", "venu", "did you mean 'venue'?"),
        ('[venue]\nClock = "manual"', "venue.Clock", "did you mean 'clock'?"),
        ('"a\\nb" = 1', "'a\\nb'", "use one of venue, admin"),
        ('[venue]\nclock = "manaul"', "venue.clock", "did you mean 'manual'?"),
        ("[venue]\nstart = 9.30", "venue.start", 'such as "15:50:00", not 9.30'),
        ('[venue]\nstart = "3:50 PM"', "venue.start", "24-hour time"),
        ('[venue]\nstart = "24:00"', "venue.start", "24-hour time"),
        ('[venue]\nclose = "1:00"', "venue.close", "from 09:45 to before 20:00"),
        ('[venue]\ndate = "3/2/2026"', "venue.date", "such as 2026-03-02"),
        ("[venue]\ndate = 0026-03-02", "venue.date", "2000 to 2099"),
        ("[venue]\nspeed = 0", "venue.speed", "a number > 0"),
        ('[venue]\nfsync = "true"', "venue.fsync", "true or false"),
        ('[symbols]\nsymbol = "A"', "symbols", "write [[symbols]]"),
        ("[[symbols]]\nprior_close = 1", "symbols[0].symbol", "add it"),
        ('[[symbols]]\nsymbol = "TOOLONGXX"', "symbols[0].symbol", "1 to 8 characters"),
        (SYMBOL + SYMBOL.lower(), "symbols[1].symbol", "A is also in symbols[0]; change one"),
        (SYMBOL + 'prior_close = "11,00"', "symbols[0].prior_close", "use a point"),
        (SYMBOL + 'prior_close = "$11"', "symbols[0].prior_close", "signs like $"),
        (SYMBOL + "prior_close = 0", "symbols[0].prior_close", "above zero"),
        (SYMBOL + "prior_close = 1.00001", "symbols[0].prior_close", "4 decimals; round it"),
        (SYMBOL + f"prior_close = 1.{1:040}", "symbols[0].prior_close", "4 decimals; round it"),
        (SYMBOL + "prior_close = 200000", "symbols[0].prior_close", "at most 199999.99"),
        (SYMBOL + "luld_tier = 3", "symbols[0].luld_tier", "use one of 1, 2"),
        (FIRM + FIRM, "participants[1].mpid", "change one"),
        (FIRM + "risk = {gross_notional = -1}", "participants[0].risk.gross_notional", "above"),
        (FIRM + 'clearing_member = "c"', "participants[0].clearing_member", "add a [[clearing"),
        (FIRM + "clearing_member_sets_risk = true", "participants[0].clearing_member", "add it"),
        (FIRM + 'webhook = "ftp://localhost/hush"', "participants[0].webhook", "http://"),
        (FIRM + 'webhook = "http://localhost:hush"', "participants[0].webhook", "http://"),
        (FIRM + 'token = "hush"\n[admin]\ntoken = "hush"', "participants[0].token", "change it"),
        (FIRM + f'token = "hush"\n{BANK}token = "hush"', "participants[0].token", "change it"),
        (BANK + 'token = "hush"\n[admin]\ntoken = "hush"', "clearing_members[0].token", "change"),
        ('[admin]\ntoken = "hushé"', "admin.token", "printable ASCII"),
        ('[admin]\ntoken = " "', "admin.token", "leave the key out"),
        ('[admin]\nlisten = "0.0.0.0:0"', "admin.token", "add one"),
        ('[admin]\nlisten = "[::]:0"', "admin.token", "add one"),
        ('[admin]\nlisten = "localhost.example:0"', "admin.token", "add one"),
        ('[admin]\nlisten = "127.0.0.1"', "admin.listen", "host:port"),
        ('[admin]\nlisten = "http://localhost:1"', "admin.listen", "host:port"),
        (PORT + 'listen = "a..b:1"', "ports[0].listen", "host:port"),
        (PORT + "listen = 65536", "ports[0].listen", "host:port"),
        (PORT + "listen = 1\n[admin]\nlisten = 1", "ports[0].listen", "admin.listen; change one"),
        (PORT + 'listen = 1\n[[ports]]\nname = "q"\nlisten = 1', "ports[1].listen", "change one"),
        (PORT + '[[ports]]\nname = "p"', "ports[1].name", "change one"),
        ('[[ports]]\nname = "p"', "ports[0]", "add a [[participants]]"),
        (PORT + 'protocol = "ouch4.2"', "ports[0].protocol", "did you mean 'ouch42'?"),
        (PORT + 'mpids = ["B"]', "ports[0].mpids", 'add a [[participants]] with mpid = "B"'),
        (PORT + 'mpids = ["A", "a"]', "ports[0].mpids", "remove one"),
        (PORT + 'mpids = "A"', "ports[0].mpids", "a list in [brackets]"),
        (PORT + "username = 123456", "ports[0].username", "in quotes"),
        (PORT + 'username = "SEVEN07"', "ports[0].username", "shorten it"),
        (PORT + 'password = "hushhushhush"', "ports[0].password", "shorten it"),
        (PORT + 'version = "1.0"', "ports[0].version", "rash ports only; remove it"),
        (PORT + 'protocol = "itch"\nmold.destination = 0', "ports[0].mold.destination", "needs"),
        (
            PORT + 'protocol = "itch"\nmold = {destination = 1, interface = "lo"}',
            "ports[0].mold.interface",
            "IPv4 address",
        ),
        (LOP + "table = [{up_to = 1}]", "limit_order_protection.table", "has no up_to"),
        (LOP + "table = [{percent = -1}]", "limit_order_protection.table[0].percent", "from 0"),
        ("[fees]\nremove.per_share = 30", "fees.remove.per_share", "from -1 to 1"),
        (
            "[fees]\nadd_displayed_cross_tier.sub_dollar = 0",
            "fees.add_displayed_cross_tier.sub_dollar",
            "$1.00 and above",
        ),
    ],
)
def test_an_error_names_the_key_and_the_fix(error_of, text, key, fix):
    message = error_of(text)
    assert message.startswith(f"{key}: ")
    assert fix in message


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("start = 9:30", "if start is text, a time or an address, put it in double quotes"),
        ("token = hush", "put it in double quotes"),
        ("clock = \u201cmanual\u201d", "straight quotes"),
        ('clock =\u00a0"manual"', "no-break space"),
        ("fsync = True", "lower case"),
        ('token = "hush\\q"', "single quotes"),
        ("[venue]", "once"),
        ("```", "Markdown fence"),
    ],
)
def test_a_syntax_error_names_the_line_and_the_fix(error_of, line, fix):
    message = error_of(f"[venue]\n{line}\n")
    assert "line 2" in message
    assert fix in message


def test_a_file_that_is_empty_absent_or_in_a_code_page(error_of, tmp_path):
    assert error_of(" \n").startswith("is empty; add")
    assert error_of("\n# Zürich".encode("cp1252")).startswith("line 2: is not Unicode text; save")
    for path in (tmp_path, tmp_path / "absent.toml"):
        with pytest.raises(ConfigError, match=f"{path}: cannot be read"):
            load(path)


@pytest.mark.parametrize("path", TABLES, ids=dotted)
def test_every_table_refuses_an_unknown_key(error_of, path):
    key = (*path, "zzz")
    assert error_of(config_with(key, '"hush"')).startswith(f"{dotted(key)}: unknown key; use one")


GARBAGE = [
    *("0", "-1", "1", "1.5", "1e17", "1e-30", "1e400", "nan", "-inf", "true", "9" * 25),
    *("0x" + "f" * 5000, '""', '" "', '"\\u0000"', '"a\\nb"', '"é"', f'"{"x" * 5000}"'),
    *('"1:"', '"1e3"', "2026-03-02", "9999-12-31T10:00:00Z", "10:00:00"),
    *("[]", "[[]]", "[1]", f"[0x{'f' * 5000}]", "{}", "[{}]", '{password = "hush"}'),
]


def test_any_value_for_any_key_loads_or_is_an_error_that_names_its_table(error_of):
    rng = Random(1)
    for path in KEYS:
        for value in rng.sample(GARBAGE, 8):
            message = error_of(config_with(path, value))
            allowed = (path[0], "admin.token", "ports[0]")
            assert not message or message.startswith(allowed), (path, value)


def test_a_damaged_file_loads_or_is_an_error(error_of):
    rng, text = Random(2), DEFAULT_VENUE.read_text()
    files = [damage(text.encode(rng.choice(["utf-8", "utf-8", "utf-16"])), rng) for _ in range(500)]
    files += [rng.randbytes(rng.randint(0, 40)) for _ in range(200)]
    files += ["a = " + "[" * 100_000, "a = " + "9" * 5000, "a = 1e" + "9" * 30, "a." * 2000 + "a=1"]
    assert {bool(error_of(each)) for each in files} == {True, False}


def test_a_list_of_recordings_is_not_dropped_for_another(tmp_path):
    (tmp_path / "venue.toml").write_text('[playback]\nfile = ["mon"]\nfiles = ["tue"]')
    with pytest.raises(ConfigError, match=r"playback\.file: give it or files, not both"):
        load(tmp_path / "venue.toml")
