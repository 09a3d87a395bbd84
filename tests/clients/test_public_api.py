"""The public API is a promise. public_api.txt records it, so that any change is a deliberate one.

To record a change: python -m tests.clients.test_public_api
"""

import ast
import dataclasses
import inspect
import re
import typing
from pathlib import Path

import pytest

from crossbook import clients

RECORD = Path(__file__).with_name("public_api.txt")
SOURCE = Path(clients.__file__).parent


def signature(function):
    """Names, kinds and defaults. Annotations print differently from one Python to the next."""
    found = inspect.signature(function)
    bare = [x.replace(annotation=x.empty) for x in found.parameters.values() if x.name != "self"]
    waits = " async" if inspect.iscoroutinefunction(function) else ""
    return f"{found.replace(parameters=bare, return_annotation=found.empty)}{waits}"


def promised(name, value):
    if inspect.isfunction(value):
        yield name + signature(value)
    elif typing.is_typeddict(value):
        yield f"{name}: {', '.join(value.__annotations__)}"
    elif issubclass(value, Exception):
        yield f"{name} is a kind of {value.__base__.__name__}"
    else:
        # Neither is made by its user.
        yield name + ("" if name in ("VenueFixture", "OrderClient") else signature(value.__init__))
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        for key, member in inspect.getmembers(value):
            if key.startswith("_") or key in (each.name for each in fields):
                continue
            line = signature(member) if inspect.isfunction(member) else ""
            if issubclass(value, clients.OrderClient) and value is not clients.OrderClient:
                shared = getattr(clients.OrderClient, key, None)
                if shared and line == (signature(shared) if line else ""):
                    continue
            yield f"    {key}{line}"


def present():
    lines = [line for name in clients.__all__ for line in promised(name, getattr(clients, name))]
    kinds = typing.get_args(typing.get_type_hints(clients.Report)["kind"])
    return [*lines, f"Report.kind: {', '.join(kinds)}"]


def test_names_and_signatures_are_as_promised():
    assert present() == RECORD.read_text().splitlines()


def test_type_checkers_see_the_names_that_are_loaded():
    tree = ast.parse((SOURCE / "__init__.py").read_text())
    imports = next(each for each in tree.body if isinstance(each, ast.If)).body
    seen = {"." * x.level + x.module: tuple(name.name for name in x.names) for x in imports}
    assert seen == clients._HOMES
    assert sorted(name for names in seen.values() for name in names) == sorted(clients.__all__)
    with pytest.raises(ImportError):
        from crossbook.clients import OrderTracker  # noqa: F401


def test_the_blocking_admin_client_has_every_call():
    def calls(kind):
        return {name for name in vars(kind) if not name.startswith("_")}

    assert calls(clients.BlockingAdminClient) == calls(clients.AdminClient) - {"close"}


def test_every_public_name_is_in_the_manual():
    docs = Path(__file__).parents[2] / "docs"
    names = ("guide/pytest.md", "reference/python.md")
    page = "".join((docs / name).read_text("utf-8") for name in names)
    assert [name for name in clients.__all__ if not re.search(rf"`{name}\b", page)] == []


def test_no_module_imports_anothers_private_name():
    assert [
        (path.name, alias.name)
        for path in SOURCE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom)
        for alias in node.names
        if re.match("_[^_]", alias.name)
    ] == []


if __name__ == "__main__":
    RECORD.write_text("\n".join(present()) + "\n")
