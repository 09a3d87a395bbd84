"""For the build: makes the C that mypyc has written call shortcuts.c."""

import os
import re
import sysconfig
from pathlib import Path

from setuptools import Extension

SHORTCUTS = {
    r"= CPyObject_GetAttr\(": "= Short_GetAttr(",
    r"= CPyTagged_StealAsObject\(": "= Short_StealAsObject(",
    r"= CPyStr_Build\(": "= Short_Build(",
    r"(_globals;\n.*\n.*)= CPyDict_GetItem\(": r"\1= Short_Global(",
}


def take_shortcuts(compiled: Extension) -> None:
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        return
    unused = set(SHORTCUTS)
    for source in map(Path, compiled.sources):
        if source.name.startswith("__native"):
            code = source.read_text(encoding="utf-8")
            for call, shortcut in SHORTCUTS.items():
                code, count = re.subn(call, shortcut, code)
                unused -= {call} if count else set()
            source.write_text(f'#include "shortcuts.h"\n{code}', encoding="utf-8")
    if unused:
        raise RuntimeError(f"this mypyc writes no calls like {sorted(unused)}")
    here = os.path.relpath(Path(__file__).parent)  # setuptools refuses an absolute path
    compiled.sources.append(f"{here}/shortcuts.c")
    compiled.include_dirs.append(here)
