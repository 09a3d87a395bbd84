"""From files to scripts, finding every mistake before anything runs."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from . import admin_steps, document, port_steps, values
from .document import MOST_BYTES, Mistake, Node, check_keys, table
from .messages import KINDS
from .player import PlayableScript, Step
from .settings import ORDER_ENTRY, RULEBOOKS, Settings, Tables, merged

PACK = Path(__file__).with_name("scenarios")
STEPS = port_steps.STEPS | admin_steps.STEPS

_GROUPS = {"all": ORDER_ENTRY, "fixed": ORDER_ENTRY[:3], "managed": ORDER_ENTRY[3:]}
_SHARED = (
    "rule",
    "rules",
    "protocols",
    "mirror",
    "symbol",
    "ignore",
    "allow_leftovers",
    "venue",
    "setup",
)


class Mistakes(Exception):
    def __init__(self, mistakes: list[Mistake]) -> None:
        super().__init__("\n".join(map(str, mistakes)))
        self.mistakes = mistakes


@dataclass(frozen=True)
class Scenario:
    name: str
    rule: str
    scripts: list[PlayableScript]  # one for each protocol and side


def load(
    paths: Iterable[Path],
    settings: Settings,
    read_text: Callable[[Path, int], str],
    any_rules: bool = False,
) -> list[Scenario]:
    """Paths are files or folders. `read_text` raises ValueError for bytes that are not text.

    A scenario for another rulebook than the venue's is skipped, or with `any_rules` gets its own.
    """
    loader = _Loader(settings, any_rules)
    files: dict[Path, Path] = {}
    for path in paths:
        found = _files_in(path) if path.is_dir() else [path]
        if not found:
            loader.note(Mistake(str(path), 0, "has no .yaml or .yml files"))
        for file in found:
            files.setdefault(file.resolve(), file)
    for file in files.values():
        with loader.noting():
            try:
                text = read_text(file, MOST_BYTES)
            except ValueError as error:
                raise Mistake(str(file), 0, str(error)) from None
            loader.add_file(str(file), text)
    if loader.mistakes:
        raise Mistakes(sorted(loader.mistakes.values(), key=lambda x: (x.file, x.line)))
    return loader.scenarios


def _files_in(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in (".yaml", ".yml")
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and not path.is_dir()
    )


def _protocols(node: Node) -> list[str]:
    read = values.choice([*ORDER_ENTRY, *_GROUPS], "protocol")
    words = [read(each) for each in node.items()]
    if not words:
        raise node.mistake("the list is empty; name a protocol, or leave the key out")
    return list(dict.fromkeys(each for word in words for each in _GROUPS.get(word, [word])))


def _rulebooks(node: Node) -> list[str]:
    words = [values.choice([*RULEBOOKS, "both"], "rulebook")(each) for each in node.items()]
    if not words:
        raise node.mistake("the list is empty; name a rulebook, or leave the key out")
    return list(RULEBOOKS) if "both" in words else words


def _left_out(only: Node, script: PlayableScript, protocols: list[str], rules: list[str]) -> bool:
    """Whether a step's `only` keeps it from this run."""
    read = values.choice([*ORDER_ENTRY, *_GROUPS, *RULEBOOKS], "protocol")
    words = [read(each) for each in only.items()]
    if not words:
        raise only.mistake("the list is empty; name a protocol, or leave the key out")
    books = {word for word in words if word in RULEBOOKS}
    wires = {each for word in words if word not in books for each in _GROUPS.get(word, [word])}
    for named, possible, key in ((wires, protocols, "protocols"), (books, rules, "rules")):
        if named and named.isdisjoint(possible):
            raise only.mistake(f"the step would never run; see '{key}'")
    return bool((wires and script.protocol not in wires) or (books and script.rules not in books))


def _one_line(node: Node) -> str:
    line = " ".join(", ".join(values.text(each) for each in node.items()).split())
    if not line:
        raise node.mistake("expected some text, not nothing")
    return line


class _Loader:
    def __init__(self, settings: Settings, any_rules: bool) -> None:
        self.settings, self.any_rules = settings, any_rules
        self.scenarios: list[Scenario] = []
        self.mistakes: dict[tuple[str, int], Mistake] = {}  # each protocol's run would repeat them
        self._lines: dict[tuple[str, str], int] = {}

    def note(self, mistake: Mistake) -> None:
        self.mistakes.setdefault((mistake.file, mistake.line), mistake)

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except Mistake as mistake:
            self.note(mistake)

    def add_file(self, file: str, text: str) -> None:
        documents = document.read(file, text)
        if not documents:
            raise Mistake(file, 1, "is empty; a scenario has a name and steps")
        for top in documents:
            shared, members = Node(file, top.line, {}), top.items()
            if isinstance(top.value, dict) and "scenarios" in top.value:
                check_keys(top, ["scenarios", *_SHARED])
                shared, members = top, top.value["scenarios"].items()
            if not members:
                raise top.mistake("has no scenarios")
            for member in members:
                with self.noting():
                    self._add(member, shared)

    def _add(self, node: Node, shared: Node) -> None:
        check_keys(node, ["name", "steps", *_SHARED])
        own = {key: value for key, value in shared.mapping().items() if key != "scenarios"}
        given = table(
            Node(node.file, node.line, own | node.mapping()),
            dict.fromkeys(("steps", "setup", "venue", "symbol"), lambda each: each)
            | {"name": _one_line, "rule": _one_line, "protocols": _protocols, "rules": _rulebooks}
            | dict.fromkeys(("mirror", "allow_leftovers"), values.flag)
            | {"ignore": values.each(values.choice(KINDS, "kind of message"))},
            required=("name", "steps"),
        )
        name, rule = given["name"], given.get("rule", "")
        if (node.file, name) in self._lines:
            line = self._lines[node.file, name]
            raise node.mistake(f"the scenario on line {line} has this name too; change one")
        self._lines[node.file, name] = node.line
        if not given["steps"].items():
            raise given["steps"].mistake("there are no steps; add some")
        steps = [*(given["setup"].items() if "setup" in given else ()), *given["steps"].items()]
        rulebooks, rules = given.get("rules", list(RULEBOOKS)), self.settings.rules
        if rules not in rulebooks and not self.any_rules:
            # Its steps go unread, since the venue's config may not even suit its rulebook.
            unplayed = PlayableScript(
                *(node.file, node.line, name, rule, None, self.settings.base, "", None),
                ignored=frozenset(),
                allow_leftovers=False,
                skipped=f"it is for the {rulebooks[0]} rulebook, and the venue's is {rules}",
            )
            self.scenarios.append(Scenario(name, rule, [unplayed]))
            return
        rules = rules if rules in rulebooks else rulebooks[0]
        overlay: Tables = {"venue": {"rules": rules}}
        for each in (shared, node):
            if "venue" in each.mapping():
                overlay = merged(overlay, self.settings.read(each.mapping()["venue"]))
        scripts = []
        for protocol in given.get("protocols", [None]):
            tables = self.settings.tables(overlay, protocol)
            self.settings.check(tables, given.get("venue", node))
            symbol = _usual_symbol(given.get("symbol"), tables)
            for pivot in [None, *([_pivot(node, tables, symbol)] if given.get("mirror") else [])]:
                script = PlayableScript(
                    *(node.file, node.line, name, rule, protocol, tables, symbol, pivot),
                    ignored=frozenset(given.get("ignore", ())),
                    allow_leftovers=given.get("allow_leftovers", False),
                    cite=self.settings.citations[rules],
                    symbols={symbol},
                )
                for step in steps:
                    with self.noting():
                        self._add_step(script, step, given.get("protocols", []), rulebooks)
                script.dry_run_clients.clear()
                scripts.append(script)
        self.scenarios.append(Scenario(name, rule, scripts))

    def _add_step(
        self, script: PlayableScript, node: Node, protocols: list[str], rulebooks: list[str]
    ) -> None:
        if isinstance(node.value, str):  # a step that needs no value, such as `- silence`
            word, nothing = node.value, Node(node.file, node.line, "")
            node = Node(node.file, node.line, {word: nothing}, keys={word: node})
        given = dict(node.mapping())
        verbs = [key for key in given if key in STEPS]
        if len(verbs) > 1:
            raise node.keys[verbs[1]].mistake(f"one step does one thing; write '- {verbs[1]}:'")
        stray = next((key for key in given if key not in (*verbs, "only")), None)
        if verbs and stray is not None:
            raise node.keys[stray].mistake(f"{stray!r} stands beside {verbs[0]}; indent it further")
        check_keys(node, [*STEPS, "only"], "step")
        if not verbs:
            raise node.mistake("the step does nothing")
        if "only" in given and _left_out(given["only"], script, protocols, rulebooks):
            return
        verb, value = verbs[0], given[verbs[0]]
        several = verb in ("enter", "place", "expect", "cancel") and isinstance(value.value, list)
        for each in (value.items() or [value]) if several else [value]:
            with self.noting():
                line = each.line if several else node.keys[verb].line
                script.steps.append(Step(line, STEPS[verb](script, each)))


def _usual_symbol(node: Node | None, tables: Tables) -> str:
    if node is None:
        return str(next(iter(tables["symbols"]), ""))
    return str(values.choice(tables["symbols"], "symbol")(node))


def _pivot(node: Node, tables: Tables, symbol: str) -> Decimal:
    close = tables["symbols"].get(symbol, {}).get("prior_close")
    if close is None:
        raise node.mistake(f"prices are mirrored about the prior close; give {symbol} one")
    return Decimal(str(close).strip())
