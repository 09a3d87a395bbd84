"""Reading a venue's TOML file."""

import codecs
import os
import re
import tomllib
from decimal import Decimal
from itertools import islice
from pathlib import Path

from msgspec.structs import replace

from .checks import check
from .convert import Invalid, convert
from .overrides import CONFIG_VARIABLE, Overrides
from .schema import Config
from .values import FilePath, shown

DEFAULT_VENUE = Path(__file__).with_name("default.toml")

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


class ConfigError(Exception):
    """One line that names the file, the key and the fix."""


def load(path: Path | None = None, overrides: Overrides | None = None) -> Config:
    """With no path, the default venue."""
    path = path or DEFAULT_VENUE
    try:
        return _load_text(read_text(path), overrides, path.parent)
    except Invalid as error:
        raise ConfigError(f"{path}: {error}") from None


def load_variable(text: str, overrides: Overrides | None) -> Config:
    """From the environment, as a container with no mount is given it."""
    try:
        return _load_text(decode(os.fsencode(text)), overrides, Path())
    except Invalid as error:
        raise ConfigError(f"{CONFIG_VARIABLE}: {error}") from None


def _load_text(text: str, overrides: Overrides | None, folder: Path) -> Config:
    if not text.strip():
        raise Invalid("", "is empty; add [[symbols]], [[participants]] and [[ports]]")
    return _find_playback(parse(text, overrides), folder)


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


def _find_playback(config: Config, folder: Path) -> Config:
    if config.playback is None:
        return config
    file = folder.absolute() / config.playback.file
    if not os.path.isfile(file):  # Path.is_file raises on a name that is too long
        raise Invalid(
            "playback.file",
            f"there is no file {shown(config.playback.file)}; give its full path, or its path"
            " from this config's folder",
        )
    return replace(config, playback=replace(config.playback, file=FilePath(file)))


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


def parse(text: str, overrides: Overrides | None = None) -> Config:
    _check_size(text)
    try:
        data = tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise Invalid("", f"is not valid TOML: {error}{_hint(text, str(error))}") from None
    except (RecursionError, ValueError, ArithmeticError):
        raise Invalid("", "is not valid TOML: a value is too long or too deeply nested") from None
    config = convert(data, Config)
    if overrides is not None:
        config = overrides.apply(config)
    check(config)
    return config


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
