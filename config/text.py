"""Files that users write, as editors save them."""

import codecs
import re
import tomllib
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

from .convert import Invalid

MOST_BYTES = 8 << 20  # room for every key of the most symbols that ITCH can number
MOST_KEY_PARTS = 32  # tomllib's memory grows with the square of a key's
MOST_TABLES = 200_000  # and by a kilobyte with each table

_KEY_PART = r"""\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(f"(?:{_KEY_PART}){{{MOST_KEY_PARTS}}}")
_TABLE = re.compile(rf"\[\[|[\[{{]|{_KEY_PART}(?=[.=\]])")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, most: int = MOST_BYTES) -> str:
    """A file that a user has written. Raises `Invalid`, without the file's name."""
    try:
        with path.open("rb") as file:
            raw = file.read(most + 1)
    except OSError as error:
        raise Invalid("", f"cannot be read: {error.strerror}") from None
    if len(raw) > most:
        raise Invalid("", f"is over the limit of {most >> 20} MiB; is it the right file?")
    return decode(raw)


def decode(raw: bytes) -> str:
    """Text as editors save it: any Unicode encoding, any line ending."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and b"\0" in raw[:2]:  # UTF-16 without its mark
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise Invalid(f"line {line}", "is not Unicode text; save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def read_toml(text: str) -> dict[str, Any]:
    _check_size(text)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise Invalid("", f"is not valid TOML: {error}{_hint(text, str(error))}") from None
    except (RecursionError, ValueError, ArithmeticError):
        raise Invalid("", "is not valid TOML: a value is too long or too deeply nested") from None


def _check_size(text: str) -> None:
    found = _LONG_KEY.search(text)
    if found:
        line = text.count("\n", 0, found.start()) + 1
        raise Invalid(f"line {line}", f"a dotted key may have at most {MOST_KEY_PARTS} parts")
    if next(islice(_TABLE.finditer(text), MOST_TABLES, None), None):
        raise Invalid("", f"has over {MOST_TABLES:,} tables and lists, which is the limit")


def _hint(text: str, error: str) -> str:
    found = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(found[1]) - 1] if found else text.rpartition("\n")[2]
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return "; use straight quotes, not curly ones"
    if re.search("[\u00a0\u200b\ufeff]", line):
        return "; the line holds an invisible character such as a no-break space"
    if line.startswith("```"):
        return "; remove the Markdown fence"
    if error.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return "; give each key and each [table] once"
    if re.search(r"=\s*(True|TRUE|False|FALSE|yes|no)\b", line):
        return "; write true or false in lower case"
    if error.startswith("Unescaped"):
        return "; put text that holds a backslash in single quotes"
    bare = re.fullmatch(r"\s*(\w+)\s*=\s*[^\"'\[{\s][^\"]*", line)
    return f"; if {bare[1]} is text, a time or an address, put it in double quotes" if bare else ""
