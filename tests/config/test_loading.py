"""Config files as people write and save them."""

import datetime

import pytest

from crossbook.config.blueprint import blueprint
from crossbook.config.loader import DEFAULT_VENUE, load, parse
from crossbook.config.values import Address, is_loopback
from crossbook.engine.kinds import Choice, Prevention, Scope
from crossbook.engine.settings import Listing, Participant, RiskSettings
from crossbook.engine.units import HOUR, MINUTE, SECOND

SAMPLE = """
[venue]
date = 2026-03-02
clock = "manual"            # or "running"
start = "10:00:00"

[admin]
listen = "127.0.0.1:0"

[[symbols]]
symbol = "AAPL"
prior_close = "11.00"

[[participants]]
mpid = "ALFA"
owner = "alfa-group"
anti_internalization = { scope = "mpid", action = "decrement" }

[participants.risk]
gross_executed = "1000000"
gross_notional = "5000000"
max_order_notional = "250000"
duplication_control = false

[[ports]]
name = "alfa"
protocol = "ouch42"
listen = "127.0.0.1:0"
username = "ALFA01"
password = "secret"
mpids = ["ALFA"]
anti_internalization = { group = "A1", action = "cancel_newest" }
post_only = { locked_quote = "remain", crossed_quote = "remain", book_change = "remain" }
late_loc = "reprice"
imbalances = false
cancel_on_disconnect = false
"""


def test_a_full_sample_loads_as_written():
    config = parse(SAMPLE)
    assert (config.venue.date, config.venue.start) == (datetime.date(2026, 3, 2), 10 * HOUR)
    settings = blueprint(config).settings
    assert settings.listings == (Listing("AAPL", 110_000),)
    risk = RiskSettings(10_000_000_000, 50_000_000_000, 2_500_000_000)
    assert settings.participants == (
        Participant("ALFA", "alfa-group", Scope.MPID, Prevention.DECREMENT, risk=risk),
    )
    port, _ = settings.ports  # and the console's
    assert (port.mpids, port.group, port.group_prevention, port.locked_quote) == (
        ("ALFA",),
        "A1",
        Prevention.CANCEL_NEWEST,
        Choice.REMAIN,
    )


def test_the_default_venue_is_open_on_loopback_with_every_protocol():
    config = load()
    assert 9.5 * HOUR <= config.venue.start < 16 * HOUR
    assert all(is_loopback(each.listen.host) for each in (config.admin, *config.ports))
    protocols = {"ouch42", "ouch50", "flite", "rash", "fix", "drop", "itch", "glimpse", "utp"}
    assert {port.protocol for port in config.ports} == protocols


def test_everything_but_names_has_a_default():
    config = parse('symbols=[{symbol="A"}]\nparticipants=[{mpid="B"}]\nports=[{name="c"}]')
    assert config.ports[0].listen == config.admin.listen == Address("127.0.0.1", 0)
    assert blueprint(config).settings.ports[0].mpids == ("B",)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"], ids=repr)
@pytest.mark.parametrize("mark", ["", "\ufeff"], ids=["plain", "bom"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_encodings_and_line_endings_load_the_same(tmp_path, encoding, mark, newline):
    text = f"{mark}{DEFAULT_VENUE.read_text()}# Zürich\n".replace("\n", newline)
    (tmp_path / "venue.toml").write_bytes(text.encode(encoding))
    assert load(tmp_path / "venue.toml") == load()


@pytest.mark.parametrize(
    ("written", "price"),
    [
        ('"11.05"', 110_500),
        ('" 11.0500 "', 110_500),
        ("11.05", 110_500),
        ("11", 110_000),
        ("1_000.10", 10_001_000),
        ("1.1e1", 110_000),
        ('".5"', 5000),
        ("0.0003", 3),  # 2.9999999999999996 in binary floating point
        ("199999.99", 1_999_999_900),
    ],
)
def test_prices_as_text_or_numbers_are_exact(written, price):
    config = parse(f'[[symbols]]\nsymbol = "A"\nprior_close = {written}')
    assert config.symbols[0].prior_close == price


@pytest.mark.parametrize(
    ("written", "extra"),
    [
        ('"9:30"', 0),
        ('"09:30"', 0),
        ('"9:30:00"', 0),
        ("09:30:00", 0),
        ("09:30:01.5", 3 * SECOND // 2),
        ('"09:30:00.000000001"', 1),
    ],
)
def test_times(written, extra):
    assert parse(f"[venue]\nstart = {written}").venue.start == 9 * HOUR + 30 * MINUTE + extra


@pytest.mark.parametrize(
    ("written", "host", "port"),
    [
        ("9001", "127.0.0.1", 9001),
        ('":9001"', "127.0.0.1", 9001),
        ('"localhost:0"', "localhost", 0),
        ('"[::1]:65535"', "::1", 65535),
        ('"127.0.0.2:1"', "127.0.0.2", 1),
    ],
)
def test_loopback_addresses_need_no_token(written, host, port):
    assert parse(f"[admin]\nlisten = {written}").admin.listen == Address(host, port)


def test_symbols_mpids_and_choices_are_read_in_any_case():
    text = """
        venue = { clock = "Manual", date = "2026-03-02" }
        symbols = [{ symbol = "brk.b", tape = "a", luld_tier = "1" }]
        participants = [{ mpid = " alfa " }]
        ports = [{ name = "r", protocol = "RASH", version = 1.0, mpids = ["Alfa"] }]
    """
    config = parse(text)
    assert (config.venue.clock, config.venue.date) == ("manual", datetime.date(2026, 3, 2))
    assert blueprint(config).settings.listings == (Listing("BRK.B", 0, 1, "A"),)
    (port,) = config.ports
    assert (port.protocol, port.version, port.mpids) == ("rash", "1.0", ("ALFA",))


def test_a_printed_config_shows_no_secret():
    text = """
        admin = { token = "hush1" }
        participants = [{ mpid = "A", token = "hush2", webhook = "http://127.0.0.1:1/hush3" }]
        clearing_members = [{ name = "c", token = "hush4" }]
        ports = [{ name = "p", password = "hush5" }]
    """
    config = parse(text)
    assert config.ports[0].password == "hush5"
    assert "hush" not in f"{config} {blueprint(config)}"
