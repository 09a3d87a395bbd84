"""Files that people have and that playback cannot use, named for what they are."""

import re
from typing import Final

from . import lobster_rows

_SIGNS: Final = (
    (b"\\Z", "is empty"),
    (b"version https://git-lfs", "is a Git LFS pointer; `git lfs pull` fetches the data"),
    (b"/annex/objects/", "is a git-annex pointer; `git annex get` fetches the data"),
    (
        b"(\0\5|\0\0|\0\6S)?T\0[\0\1]..(\0\6|\0\0|\0\7S)?S|\0\5T\0[\0\1]|\0\6S.{4}[OS]",
        "is ITCH 4.0 or 4.1; playback needs ITCH 5.0",
    ),
    (rb"S?T *\d{1,5}\r?\n|S? *\d{8}SO", "is ITCH 2 or 3, in text; playback needs ITCH 5.0"),
    (b"\0\x0d[\1\2]S", "is ITCH 5.2; playback needs ITCH 5.0"),
    (b"Crossbook journal", "is a Crossbook journal; `crossbook export` writes its feed as ITCH"),
    (b"PK\3\4", "is a zip file inside another container; unpack the outer one"),
    (b".{257}ustar", "is a tar archive; unpack it"),
    (b"7z\xbc\xaf", "is a 7z archive; unpack it"),
    (b"Rar!", "is a RAR archive; unpack it"),
    (b'\4"M\x18', "is compressed with LZ4; unpack it, or use gzip, zstd, xz, bzip2 or zip"),
    (b"\xd0\xcf\x11\xe0", "is a spreadsheet's own file; save it as CSV"),
    (b"PAR1", "is a Parquet table"),
    (b"ARROW1", "is an Arrow table"),
    (b"\x89HDF", "is an HDF5 file"),
    (b"SQLite format", "is an SQLite database"),
    (b"%PDF", "is a PDF document"),
    (
        b"(\xef\xbb\xbf)?\\s*<(?i:!doctype|html|\\?xml)",
        "is a web page, as a failed download leaves",
    ),
    (b"[^\n]*\\bts_event\\b", "is Databento's CSV or JSON; ask for the encoding `dbn`"),
    (b"[^\n]*8=FIX", "is a FIX log"),
)
KNOWN: Final = "ITCH 5.0, LOBSTER messages, DBN and captures of MoldUDP64"


def describe(head: bytes) -> str:
    for sign, words in _SIGNS:
        if re.match(sign, head, re.DOTALL):
            return words if ";" in words else f"{words}; playback reads {KNOWN}"
    for line in lobster_rows.first_lines(head):
        cells = lobster_rows.cells_of(line)
        if len(cells) % 4 == 0 and all(re.fullmatch(r"\s*-?\d+\s*", each) for each in cells):
            return "is LOBSTER's orderbook file; give the message file that goes with it"
    what = "a format that we do not know" if b"\0" in head else "text of a kind that we do not know"
    return f"is {what}; playback reads {KNOWN}"
