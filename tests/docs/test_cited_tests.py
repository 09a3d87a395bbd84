"""The docs cite tests by name, so a renamed test must not leave a page pointing at nothing."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def found(pattern, paths):
    return {name for path in paths for name in re.findall(pattern, path.read_text("utf-8"))}


def test_every_test_named_in_the_docs_exists():
    cited = found(r"(?:`|::|-k )(test_\w+)(?![\w.*])", ROOT.glob("docs/**/*.md"))
    defined = found(r"def (test_\w+)", ROOT.glob("tests/**/*.py"))
    # A page may show a test that its reader would write.
    examples = found(r"def (test_\w+)", ROOT.glob("docs/**/*.md"))
    assert cited
    assert cited - defined - examples == set()
