"""What the commands print. Clients' and files' text must not be able to steer the terminal."""

import json
import re

MOST_ROWS = 20
_PLAIN = re.compile("[!#-~]+")  # printable ASCII, less the space and the double quote


def say(text: str) -> None:
    from ..clients.certify.junit import printable

    print(printable(text), flush=True)


def word(value: object) -> str:
    """For `key=value`: quoted as JSON wherever it could start a line or pass for another field."""
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    return json.dumps(value, separators=(",", ":"))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def print_table(heads: list[str], rows: list[list[str]], words: int) -> None:
    """The first `words` columns are not figures."""
    from rich import box
    from rich.console import Console
    from rich.table import Column, Table

    from ..clients.certify.junit import printable

    columns = [Column(x, justify="left" if at < words else "right") for at, x in enumerate(heads)]
    table = Table(*columns, box=box.SIMPLE_HEAD, caption_justify="left")
    for row in rows[:MOST_ROWS]:
        table.add_row(*map(printable, row))
    if len(rows) > MOST_ROWS:
        table.caption = f"and {len(rows) - MOST_ROWS:,} more"
    Console(markup=False, highlight=False, emoji=False, width=200).print(table)
