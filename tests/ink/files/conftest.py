import pytest

from pyhwr.ink.files.read import read_ink
from tests.ink.files.makers import packed


@pytest.fixture
def read(tmp_path):
    """Read bytes, text or a JSON value as a file."""

    def parse(content, y_axis="auto"):
        (tmp_path / "ink").write_bytes(packed(content))
        return read_ink(tmp_path / "ink", y_axis)

    return parse
