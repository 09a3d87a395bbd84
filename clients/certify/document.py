"""YAML as text with line numbers. What a value means is left to the key that it stands under."""

import difflib
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import yaml

MOST_BYTES = 4 << 20
MOST_DEPTH = 30
MOST_EVENTS = 500_000  # each becomes a node of some hundred bytes
MOST_NODES = 1_000_000  # with aliases written out

_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
# In the indentation or around a line's first key, where YAML would not take it for a space.
_INVISIBLE = re.compile("[^:#]*:?[\u00a0\u200b\u202f\ufeff]")


class Mistake(Exception):
    """Something wrong with a scenario, as opposed to with the venue."""

    def __init__(self, file: str, line: int, problem: str) -> None:
        super().__init__(f"{file}:{line}: {problem}" if line else f"{file}: {problem}")
        self.file, self.line = file, line


@dataclass(eq=False)
class Node:
    file: str
    line: int
    value: "str | list[Node] | dict[str, Node]"
    quoted: bool = False
    keys: "dict[str, Node]" = field(default_factory=dict)  # a mapping's own, for their lines
    size: int = 1

    def mistake(self, problem: str) -> Mistake:
        return Mistake(self.file, self.line, problem)

    @property
    def is_null(self) -> bool:
        return not self.quoted and self.value in ("", "~", "null", "Null", "NULL")

    @property
    def shown(self) -> str:
        if isinstance(self.value, str):
            return repr(self.value[:60]) if self.value else "nothing"
        return "a list" if isinstance(self.value, list) else "keys and values"

    def mapping(self) -> "dict[str, Node]":
        if isinstance(self.value, dict):
            return self.value
        if self.is_null:
            return {}
        raise self.mistake(f"expected {{key: value, ...}}, not {self.shown}")

    def items(self) -> "list[Node]":
        """A list's, or else the node alone."""
        if isinstance(self.value, list):
            return self.value
        return [] if self.is_null else [self]

    def under(self, key: str) -> "Node":
        """The long form of `step: value`, which is `step: {key: value}`."""
        if isinstance(self.value, dict) or self.is_null:
            return self
        return Node(self.file, self.line, {key: self}, keys={key: self})


Reader: TypeAlias = Callable[[Node], Any]


def suggest(word: str, known: Iterable[str]) -> str:
    by_lower = {each.lower(): each for each in known}
    close = difflib.get_close_matches(word[:60].lower(), by_lower, 1)
    if close:
        return f"did you mean {by_lower[close[0]]!r}?"
    names = list(by_lower.values())
    more = ", ..." if len(names) > 40 else ""
    return f"use one of {', '.join(names[:40])}{more}" if names else "there are none"


def check_keys(node: Node, known: Collection[str], what: str = "key") -> None:
    for key, value in node.mapping().items():
        if key in known:
            continue
        fix = suggest(key, known)
        if value.is_null and ":" in key:
            fix = "put a space after the colon"
        elif value.is_null and key[:1].isdigit():
            fix = "write numbers with no commas, as in 1000 or 11.05"
        raise node.keys[key].mistake(f"unknown {what} {key!r}; {fix}")


def table(
    node: Node, readers: Mapping[str, Reader], required: Iterable[str] = (), what: str = "key"
) -> dict[str, Any]:
    """A mapping, with each value read as its key expects."""
    check_keys(node, readers, what)
    for key in required:
        if key not in node.mapping():
            raise node.mistake(f"{key!r} is missing; add it")
    return {key: readers[key](value) for key, value in node.mapping().items()}


def read(file: str, text: str) -> list[Node]:
    """The file's documents, without the empty ones."""
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if _INVISIBLE.match(line):
            raise Mistake(file, number, "has a no-break or zero-width space; use plain spaces")
    try:
        documents = list(_compose(file, yaml.parse(text, _LOADER)))
    except yaml.MarkedYAMLError as error:
        raise _syntax_mistake(file, lines, error) from None
    except yaml.reader.ReaderError as error:
        number = text.count("\n", 0, text.find(chr(error.character))) + 1
        raise Mistake(file, number, "has a control character; remove it") from None
    return [each for each in documents if not each.is_null]


def _syntax_mistake(file: str, lines: list[str], error: yaml.MarkedYAMLError) -> Mistake:
    # An unclosed bracket or quote is noticed lines later, but the fix belongs where it opened.
    context = error.context or ""
    unclosed = "flow" in context or "quoted" in context or "simple key" in context
    mark = error.context_mark if unclosed else error.problem_mark
    number = min(mark.line + 1, len(lines)) if mark else 1
    line = lines[number - 1]
    if line.lstrip(" -").startswith("\t"):
        fix = "indent with spaces, not tabs"
    elif line.startswith("```"):
        fix = "remove the Markdown fence"
    elif "simple key" in context:
        fix = "put a colon and a space after the key"
    elif unclosed:
        fix = "check its brackets, commas and quotes"
    else:
        fix = "check its indentation, and put text that holds ': ' in quotes"
    return Mistake(file, number, f"is not valid YAML ({error.problem}); {fix}")


def _compose(file: str, events: Iterator[yaml.Event]) -> Iterator[Node]:
    anchors: dict[str, Node] = {}
    unfinished: list[tuple[yaml.CollectionStartEvent, list[Node]]] = []
    for count, event in enumerate(events):
        if count > MOST_EVENTS:
            raise Mistake(file, 0, f"has over {MOST_EVENTS:,} keys and values; split it")
        start: Any = event
        if isinstance(event, yaml.CollectionEndEvent):
            start, members = unfinished.pop()
        line = start.start_mark.line + 1
        if getattr(start, "tag", None) not in (None, "tag:yaml.org,2002:str"):
            raise Mistake(file, line, "has a YAML tag; put text that starts with ! in quotes")
        if isinstance(event, yaml.CollectionStartEvent):
            unfinished.append((event, []))
            if len(unfinished) > MOST_DEPTH:
                raise Mistake(file, line, "is nested too deeply")
            continue
        if isinstance(event, yaml.ScalarEvent):
            node = Node(file, line, event.value, bool(event.style or event.tag))
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                name = event.anchor or ""
                raise Mistake(file, line, f"unknown anchor {name!r}; {suggest(name, anchors)}")
            node = anchors[event.anchor]
        elif isinstance(event, yaml.CollectionEndEvent):
            is_list = isinstance(event, yaml.SequenceEndEvent)
            node = Node(file, line, members) if is_list else _mapping(file, line, members)
            node.size += sum(each.size for each in members)
            if node.size > MOST_NODES:
                raise node.mistake("is too large once its aliases are written out")
        else:
            continue
        if start.anchor:
            anchors[start.anchor] = node
        if unfinished:
            unfinished[-1][1].append(node)
        else:
            yield node


def _mapping(file: str, line: int, members: list[Node]) -> Node:
    values: dict[str, Node] = {}
    keys: dict[str, Node] = {}
    for key, value in zip(members[::2], members[1::2], strict=True):
        if not isinstance(key.value, str):
            raise key.mistake(f"a key must be a word, not {key.shown}")
        if key.value in keys:
            raise key.mistake(
                f"{key.value!r} is also on line {keys[key.value].line}; give each key once. "
                "Each step starts with '- ', and '---' goes between scenarios"
            )
        values[key.value], keys[key.value] = value, key
    if "<<" in values:
        for merged in values.pop("<<").items():
            values, keys = merged.mapping() | values, merged.keys | keys
    return Node(file, line, values, keys=keys)
