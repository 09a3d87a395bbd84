"""What the import contracts in pyproject.toml cannot say about the source's shape."""

import re
from graphlib import TopologicalSorter
from pathlib import Path

import grimp
import pytest

from crossbook.engine.kinds import OrderType

ENGINE = Path(__file__).parents[1] / "engine"
LINKED = {f"crossbook.engine.state.{name}" for name in ("book", "levels", "orders", "members")}
VOCABULARY = {"kinds.py", "reasons.py", "terms.py", "rulebook.py", "settings.py"}
LIMIT_ORDERS = {OrderType.PRICE_TO_COMPLY, OrderType.PRICE_TO_DISPLAY, OrderType.NON_DISPLAYED}
MODULES = {"extended_life_and_book": "extended_life", "extended_close": "extended_close_order"}
NAMES = {"extended_close": r"\bETC_order|OrderType\.extended_close"}  # it is a session's name too


def test_only_the_books_linked_structures_import_each_other(monkeypatch):
    """Imports under TYPE_CHECKING and inside functions count too."""
    monkeypatch.syspath_prepend(ENGINE.parent)
    graph = grimp.build_graph("crossbook", cache_dir=None)
    imports = {
        module: graph.find_modules_directly_imported_by(module)
        - (LINKED if module in LINKED else set())
        for module in graph.modules
    }
    order = list(TopologicalSorter(imports).static_order())  # raises, naming a circle
    assert set(order) > LINKED


def files_naming(pattern):
    found = re.compile(pattern.replace("_", "(?:[ _-]|[ _-]peg[ _-])?"), re.IGNORECASE)
    named = [path for path in ENGINE.rglob("*.py") if found.search(path.read_text("utf-8"))]
    return {str(path.relative_to(ENGINE)) for path in named} - VOCABULARY


@pytest.mark.parametrize("kind", sorted(set(OrderType) - LIMIT_ORDERS))
def test_an_order_type_is_named_by_its_module_the_vocabulary_and_the_registry(kind):
    own = {f"order_types/{MODULES.get(each, each)}.py" for each in OrderType if kind in each}
    assert files_naming(NAMES.get(kind, kind)) == {*own, "order_types/registry.py"}


@pytest.mark.parametrize(
    "attribute",
    ["min_qty|minimum", "reserve", "discretion", "trade_now", "routing", r"\biso\b", "peg"],
)
def test_trading_and_the_crosses_name_no_attribute(attribute):
    named = files_naming(attribute)
    assert any(path.startswith("order_types/") for path in named)
    assert [path for path in named if path.startswith(("trading/", "crosses/"))] == []
