"""Each reader of recordings on a spoiled file, and a venue that plays what it gives."""

import bz2
import gzip
import io
import lzma
import tempfile
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path

from crossbook.engine.kinds import Cross, Tif
from crossbook.engine.terms import Attributes
from crossbook.server.market.recordings.containers import zstd
from crossbook.server.market.recordings.messages import RecordingError
from tests.server.market.other_participants import driven
from tests.server.market.playback import formats, tapes

from .draw import Draw

DAY = tapes.unframed(
    tapes.DIRECTORY
    + tapes.add("15:41", 1, b"B", 300, "39.95")
    + tapes.add("15:42", 2, b"S", 300, "40.05")
    + tapes.replace("15:43", 1, 3, 200, "39.96")
    + tapes.execute("15:44", 2, 100)
    + tapes.hidden("15:45", 100, "39.97")
    + tapes.action("15:46", b"H", b"T1  ")
    + tapes.cross("15:47", 500, "40.00", b"H")
    + tapes.action("15:47", b"T")
    + tapes.indicator("15:55:00.1", 9000, 100, b"B", "40.02", "40.03")
    + tapes.cross("16:00:00.2", 9000, "40.05", b"C")
    + tapes.execute_at("16:00:00.2", 2, 100, b"N", "40.05")
    + tapes.cancel("16:01", 3, 50)
    + tapes.delete("16:02", 3)
)
_FRAMES = [formats.frame(each) for each in formats.mold_packets(DAY, 2)]
_ROWS, _STATES = map(formats.as_csv, formats.lobster(DAY, 2))


def _zipped(data):
    with io.BytesIO() as file:
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(zipfile.ZipInfo("day.itch"), data, zipfile.ZIP_DEFLATED)
        return file.getvalue()


_PACKERS = (partial(gzip.compress, mtime=0), zstd.compress, lzma.compress, bz2.compress, _zipped)
FILES = {
    "compressed_playback": [pack(formats.binary_file(DAY)) for pack in _PACKERS],
    "itch_playback": [formats.binary_file(DAY), b"".join(DAY), formats.soup(DAY)],
    "capture_playback": [formats.pcap(_FRAMES), formats.pcapng(_FRAMES)],
    "lobster_playback": [_ROWS, _ROWS.replace(b",", b";")],
    "dbn_playback": [formats.mbo(DAY)],
}


def play(samples, data):
    draw = Draw(data)
    with tempfile.TemporaryDirectory() as folder, suppress(RecordingError):
        file = Path(folder, "AAPL_2026-03-02_message_2.csv")
        file.write_bytes(draw.spoiled(draw.choice(samples)))
        if draw.one_in(2):
            Path(folder, "AAPL_2026-03-02_orderbook_2.csv").write_bytes(draw.spoiled(_STATES))
        start = draw.choice(("15:40", "15:46:30", "15:56"))
        with driven(
            f'venue = {{ clock = "manual", start = "{start}" }}\nplayback.file = "{file}"'
        ) as venue:
            on_close = {"tif": Tif.IOC, "attributes": Attributes(cross=Cross.CLOSE)}
            venue.enter("buy", 100, "AAPL", 399_800)
            venue.enter("buy", draw.choice((100, 5000)), "AAPL", 0, **on_close)
            venue.to("16:05")


HARNESSES = {name: partial(play, samples) for name, samples in FILES.items()}
