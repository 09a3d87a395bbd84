"""`crossbook calibrate`."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from .common import check_destinations, fail, time_option
from .playback import RECORDING_HELP
from .printing import print_table


def calibrate(
    file: Annotated[Path, typer.Argument(metavar="FILE", help=f"A recording: {RECORDING_HELP}")],
    out: Annotated[
        Path,
        typer.Option(
            metavar="PROFILE",
            help="Write the profile here, as TOML, for a config's market.profile.",
        ),
    ],
    symbol: Annotated[
        str | None,
        typer.Option(
            "--symbol", metavar="SYMBOL", help="The symbol to fit. Needed if the file has several."
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="TIME",
            help="Measure from this time, such as 10:00. By default the open, or all of a file that"
            " has no Market Hours.",
        ),
    ] = None,
    to: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="Measure until this time. By default, the close."),
    ] = None,
) -> None:
    """Fit the reactive market to a recording, and show how near it comes."""
    from ..config import profiles
    from ..engine.units import format_time
    from ..server.market.calibration import fitting
    from ..server.market.calibration.facts import BANDS, OutOfOrder, TooLittle
    from ..server.storage.journal import StorageError
    from .progress import bars

    hours = time_option("--from", start), time_option("--to", to)
    check_destinations([out], [file])
    with bars() as show:
        try:
            reading = partial(show, "Reading the recording")
            real, first, last = fitting.measure(file, symbol and symbol.upper(), *hours, reading)
            profile = fitting.fit(real, first, last, partial(show, "Fitting"))
            ours = fitting.simulate(profile, *fitting.sample_of(real, first, last), seed=0)
        except StorageError as error:
            fail(error, 2)
        except OutOfOrder as error:
            fail(f"{file}: {error}; give one day, in order", 2)
        except TooLittle:
            fail(
                f"{file}: has too little to fit. It takes a minute of two-sided quotes, 20 deletes"
                " and 10 displayed executions, in the hours chosen",
                2,
            )
    span = f"{format_time(first)} to {format_time(last)}"
    try:
        out.write_text(f"# A Crossbook profile, fitted to {span}.\n{profiles.as_toml(profile)}")
    except OSError as error:
        fail(f"{out}: cannot be written: {error.strerror}", 2)
    rows = [
        [
            *(band.label, format(real[name], band.form), format(ours[name], band.form)),
            f"x{band.width}" if band.is_ratio else f"\N{PLUS-MINUS SIGN}{band.width:{band.form}}",
            "yes" if band.holds(real[name], ours[name]) else "NO",
        ]
        for name, band in BANDS.items()
    ]
    print_table([span, "Recorded", "Simulated", "Band", "Inside"], rows, 1)
    typer.echo(f'Use it under [market] with model = "reactive" and profile = "{out}".')
    typer.echo(f"It is scaled to each symbol's price, and is itself at {profile.price:g}.")
