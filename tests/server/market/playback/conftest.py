import pytest

from .tapes import DIRECTORY


@pytest.fixture
def tape(tmp_path):
    def write(*records, head=DIRECTORY):
        (tmp_path / "day.itch").write_bytes(head + b"".join(records))
        return tmp_path / "day.itch"

    return write
