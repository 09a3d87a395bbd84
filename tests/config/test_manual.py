"""docs/reference/configuration.md has every key, and the manual's examples load."""

import re
from pathlib import Path

from crossbook.config.loader import parse
from tests.config.test_errors import KEYS

DOCS = Path(__file__).parents[2] / "docs"
MANUAL = (DOCS / "reference/configuration.md").read_text()


def test_every_key_is_in_its_tables_section():
    documented = set()
    for table, text in re.findall(r"^## `\[+(\w+)\]+`\n(.*?)(?=^## |\Z)", MANUAL, re.M | re.S):
        keys = re.findall(r"^\| `([\w.]+)` \|", text, re.M)
        documented |= {table, *(f"{table}.{key}" for key in keys)}
    # The fee rates all have the same keys, which are described once.
    of_rates = {path for path in KEYS if path[0] == "fees" and len(path) == 3}
    assert all(f"`{path[-1]}`" in MANUAL for path in of_rates)
    assert documented == {".".join(filter(None, path)) for path in set(KEYS) - of_rates}


def test_the_examples_load():
    text = MANUAL + (DOCS / "rules/risk.md").read_text()
    examples = re.findall(r"```toml\n(.*?)```", text, re.S)
    assert [parse(each).participants[0].mpid for each in examples] == ["ALFA", "ALFA"]
