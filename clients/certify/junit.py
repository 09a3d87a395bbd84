"""Results as JUnit XML, which CI servers read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

# XML 1.0 has no way at all to carry these, and a reader would turn a carriage return into "\n".
_UNPRINTABLE = re.compile("[^\t\n\x20-\x7e\xa0-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


@dataclass(frozen=True)
class Result:
    """A pass, unless it has a `failure` (whose first line sums it up) or why it was `skipped`."""

    name: str
    classname: str = ""
    seconds: float = 0.0
    failure: str | None = None
    skipped: str | None = None


def printable(text: str) -> str:
    r"""Control characters spelt out, as in \x01. Tabs and newlines stay."""
    return _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def render(suite: str, results: Sequence[Result], rules: str = "") -> bytes:
    totals = {
        "name": printable(suite),
        "tests": str(len(results)),
        "failures": str(sum(each.failure is not None for each in results)),
        "errors": "0",
        "skipped": str(sum(each.failure is None and each.skipped is not None for each in results)),
        "time": f"{sum(each.seconds for each in results):.3f}",
    }
    root = ElementTree.Element("testsuites", totals)
    parent = ElementTree.SubElement(root, "testsuite", totals)
    if rules:
        properties = ElementTree.SubElement(parent, "properties")
        ElementTree.SubElement(properties, "property", name="rules", value=printable(rules))
    for each in results:
        names = {"classname": printable(each.classname or suite), "name": printable(each.name)}
        case = ElementTree.SubElement(parent, "testcase", names, time=f"{each.seconds:.3f}")
        if each.failure is not None:
            text = printable(each.failure)
            ElementTree.SubElement(case, "failure", message=text.partition("\n")[0]).text = text
        elif each.skipped is not None:
            ElementTree.SubElement(case, "skipped", message=printable(each.skipped))
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
    return document + b"\n"


def write(path: Path, suite: str, results: Sequence[Result], rules: str = "") -> None:
    """Makes the folder if it is missing."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(render(suite, results, rules))
