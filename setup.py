"""Compiles the hot path where there is a C compiler. The same source runs without one.

CROSSBOOK_COMPILE=0 skips the compiler, and CROSSBOOK_COMPILE=1 makes its failure an error.
"""

import os
import runpy
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Extension, find_namespace_packages, setup
from setuptools.command.build_ext import build_ext

# crossbook/ has a symbolic link to each, but in a ZIP or a clone without links those are text.
FOLDERS = ("clients", "config", "engine", "protocols", "server")
HOT = (
    "engine/**/*.py",
    "protocols/soup.py",
    "protocols/mold.py",
    "protocols/fix/*.py",
    "server/gateways/**/*.py",
    "server/market/internal_port.py",
    "server/market/background.py",
    "server/market/reactive/*.py",
    "server/market/calibration/facts.py",
    "server/market/playback/cursor.py",
    "server/market/playback/day.py",
    "server/market/playback/orders.py",
    "server/market/playback/player.py",
    "server/market/playback/record.py",
    "server/market/recordings/itch_files.py",
    "server/market/recordings/messages.py",
    "server/metrics/tally.py",
    "server/reports/*.py",
    "server/sessions/sequencer.py",
    "server/sessions/session.py",
    "server/links/latency.py",
    "server/storage/flights.py",
    "server/storage/journal.py",
    "server/storage/streams.py",
    "server/clock.py",
    "server/commits.py",
    "server/timings.py",
    "server/turns.py",
    "server/venue.py",
)
# Not worth the compiler's time.
COLD = {"__init__", "additions", "decoding", "explain", "operations", "reconcile", "snapshots"}
COLD |= {"summary", "pages", "charts", "bad_days", "tables"}
WANTED = os.environ.get("CROSSBOOK_COMPILE", "")


def packages() -> list[str]:
    wanted = [pattern for each in FOLDERS for pattern in (each, f"{each}.*")]
    found = find_namespace_packages(include=wanted, exclude=["*__pycache__"])
    return [
        "crossbook",
        "crossbook.bench",
        "crossbook.cli",
        "crossbook.cli.send",
        "crossbook.runs",
        "crossbook.scenarios",
        *(f"crossbook.{x}" for x in found),
    ]


def whole_package() -> Path:
    """A folder that holds all of it, which is how mypyc learns each module's name."""
    if Path("crossbook/engine").is_dir():
        return Path("crossbook")
    copy = Path("build/whole/crossbook")
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree("crossbook", copy, ignore=lambda at, _: FOLDERS if at == "crossbook" else ())
    for folder in FOLDERS:
        shutil.copytree(folder, copy / folder)
    return copy


def hot_modules() -> list[str]:
    package = whole_package()
    paths = [path for pattern in HOT for path in sorted(package.glob(pattern))]
    return [str(path) for path in paths if path.stem not in COLD and suits_mypyc(path)]


def suits_mypyc(path: Path) -> bool:
    """It would erase the annotations that a msgspec struct is made from."""
    declares_structs = "from msgspec import Struct" in path.read_text(encoding="utf-8")
    return not declares_structs and not path.with_suffix(".pyx").exists()


def codecs() -> list[Extension]:
    paths = [path for folder in FOLDERS for path in sorted(Path(folder).rglob("*.pyx"))]
    return [Extension(".".join(["crossbook", *x.with_suffix("").parts]), [str(x)]) for x in paths]


def fall_back(error: BaseException) -> None:
    if WANTED == "1":
        raise error
    print(f"crossbook: not compiled, so it will run as plain Python: {error}", file=sys.stderr)


class BuildIfPossible(build_ext):
    def build_extensions(self) -> None:
        compile_all = self.compiler.compile

        def compile_in_parallel(sources: list[str], **options: object) -> list[str]:
            with ThreadPoolExecutor(os.cpu_count()) as pool:
                return list(pool.map(lambda each: compile_all([each], **options)[0], sources))

        self.compiler.compile = compile_in_parallel
        super().build_extensions()

    def run(self) -> None:
        try:
            super().run()
        except Exception as error:
            fall_back(error)
            for built in Path(self.build_lib).rglob("*.so"):  # some of them are worse than none
                built.unlink()


def extensions() -> list[Extension]:
    # An editable install must follow the source, and metadata needs no C.
    if WANTED == "0" or not {"bdist_wheel", "build_ext"} & set(sys.argv):
        return []
    try:
        from Cython.Build import cythonize
        from mypyc.build import mypycify

        built = mypycify(
            ["--config-file=", "--follow-imports=silent", *hot_modules()],
            opt_level="2",
            debug_level="0",
            multi_file=True,
            group_name="crossbook._hot",
        )
        runpy.run_path("native/shortcuts.py")["take_shortcuts"](built[0])
        built += cythonize(codecs(), build_dir="build", quiet=True)
    except (Exception, SystemExit) as error:
        fall_back(error)
        return []
    # A fused multiply-add would give the reactive market other numbers than plain Python's.
    built[0].extra_compile_args.append("-ffp-contract=off")
    if sys.platform == "linux":  # direct calls, between our modules and into Python
        built[0].extra_compile_args += ["-fvisibility=hidden", "-fno-plt"]
    built[0].include_dirs.append("build/crossbook")  # where mypyc puts a dotted group's headers
    return built


setup(
    packages=packages(),
    package_dir={"crossbook": "crossbook"} | {f"crossbook.{each}": each for each in FOLDERS},
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildIfPossible},
)
