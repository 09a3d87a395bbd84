"""`--help` is the reference for the options, so it must have them all, and their choices."""

import re
from typing import get_args

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from crossbook.cli import app
from crossbook.clients import terms
from crossbook.clients.checklist.items import ITEMS
from crossbook.engine.rulebook import RULEBOOKS

COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_and_argument_is_described(name):
    assert [each.name for each in COMMANDS[name].params if not each.help] == []
    assert CliRunner().invoke(app, [name, "--help"]).exit_code == 0


@pytest.mark.parametrize(
    ("command", "option", "choices"),
    [
        ("serve", "rules", RULEBOOKS),
        ("certify-client", "rules", RULEBOOKS),
        ("certify-client", "skip", [each.name for each in ITEMS if each.name != "login"]),
        ("send", "words", get_args(terms.Side)),
        ("send", "type", get_args(terms.OrderType)),
        ("send", "tif", get_args(terms.TimeInForce)),
        ("send", "cross", get_args(terms.Cross)),
        ("send", "peg", get_args(terms.Peg)),
        ("send", "discretion_peg", get_args(terms.DiscretionPeg)),
        ("send", "self_match", get_args(terms.SelfMatch)),
        ("send", "self_match_action", get_args(terms.SelfMatchAction)),
    ],
)
def test_every_choice_is_listed(command, option, choices):
    (text,) = [each.help for each in COMMANDS[command].params if each.name == option]
    assert set(choices) <= set(re.findall(r"[\w-]+", text))
