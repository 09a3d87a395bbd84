"""Fuzz one harness with atheris, which the `fuzz` extra installs.

python -m tests.fuzz                                  # their names
python -m tests.fuzz fix_gateway -max_total_time=60   # further arguments are libFuzzer's
"""

import sys

import atheris
import structlog

with atheris.instrument_imports(include=["crossbook"]):
    from .test_harnesses import HARNESSES

if len(sys.argv) < 2 or sys.argv[1] not in HARNESSES:
    sys.exit(f"name one of: {' '.join(HARNESSES)}")
harness = HARNESSES[sys.argv[1]]
structlog.configure(logger_factory=structlog.ReturnLoggerFactory())
# Long inputs from the start: it takes several messages to make a trade.
atheris.Setup([sys.argv[0], "-max_len=2000", "-len_control=0", *sys.argv[2:]], harness)
atheris.Fuzz()
