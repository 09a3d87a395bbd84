"""`crossbook export`."""

from pathlib import Path
from typing import Annotated

import typer

from .common import check_destinations, fail, option, write_whole


def export(
    data_dir: Annotated[
        Path,
        typer.Argument(
            metavar="DIR",
            help="A data directory, as from serve --data-dir, or one of its journals.",
        ),
    ],
    itch: Annotated[Path | None, option("FILE", "Write the ITCH feed, as a BinaryFILE.")] = None,
    pcap: Annotated[
        Path | None, option("FILE", "Write the ITCH feed, as a capture of MoldUDP64.")
    ] = None,
    fills: Annotated[Path | None, option("FILE", "Write members' fills, as CSV.")] = None,
) -> None:
    """Write out the feed or the fills of a data directory's newest session.

    Give one or more of the options. A name that ends in .gz is compressed. The
    venue may be running.
    """
    from functools import partial

    from ..server.reports import tables
    from ..server.sessions import exports, reporting
    from ..server.storage.directory import read_opening
    from ..server.storage.journal import StorageError
    from .progress import bars

    if not (itch or pcap or fills):
        fail("say what to write: --itch, --pcap or --fills", 2)
    check_destinations([each for each in (itch, pcap, fills) if each], [])
    try:
        with reporting.open_newest(data_dir) as file, bars() as show:
            session = read_opening(file)[0].session
            for path, form in (
                (itch, exports.binary_file),
                (pcap, partial(exports.capture, session)),
            ):
                if path is not None:
                    progress = partial(show, f"Writing {path}")
                    write_whole(path, form(exports.feed(file, progress)))
                    progress(100)
        if fills is not None:
            rows = tables.fills(reporting.read_day(data_dir))
            write_whole(fills, tables.as_csv(tables.FILL_COLUMNS, rows))
    except StorageError as error:
        fail(error, 2)
    for path in filter(None, (itch, pcap, fills)):
        print(f"Session {session}: wrote {path}")
