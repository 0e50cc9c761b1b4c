import random

import numpy as np
import pytest

from pyhwr.formats.decimals import format_rows, parse_rows

pytestmark = pytest.mark.usefixtures("execution")
EDGES = [
    0,
    -0.0,
    1,
    1e-4,
    9.9999e-5,
    999999.94,
    1e7,
    9999999,
    1e9,
    0.5,
    1234567.5,
    1e-45,
    3.4e38,
    np.inf,
    -np.inf,
]


@pytest.fixture
def values():
    chance = np.random.default_rng(0)
    anything = chance.integers(2**32, size=600, dtype=np.uint32).view(np.float32)
    usual = chance.normal(size=600) * 10.0 ** chance.integers(-5, 9, 600)
    return np.concatenate([anything[np.isfinite(anything)], usual, EDGES, [np.nan]], dtype=np.float32)


def test_seven_digits_are_printfs(values):
    assert format_rows(values[None], 7).split() == [b"%.7g" % value for value in values.tolist()]


def test_the_shortest_digits_are_numpys(values):
    values = values[values != np.float32(1e-45)]  # a subnormal number may get more digits than it needs
    written = np.array(format_rows(values[None]).split(), float)
    np.testing.assert_array_equal(written, [float(str(value)) for value in values])


def test_random_fields_are_read_as_python_reads_them_or_left_to_it():
    chance = random.Random(0)
    pieces = ["0", "7", "19", "305", "99999999", ".", "-", "+", "e", "E-", "e+", "e-0", "x", "\0"]
    fields = ["".join(chance.choices(pieces, k=chance.randint(1, 5))).encode() for _ in range(4000)]
    text = b"".join(field + chance.choice([b" ", b"\t ", b"\r\n", b";"]) for field in fields).rstrip()
    rows = parse_rows(text)
    assert rows.lengths.sum() == len(fields)
    unread = {index: text[start:end] for index, start, end in rows.unread.tolist()}
    assert all(fields[index] == field for index, field in unread.items())
    read = [index for index in range(len(fields)) if index not in unread]
    assert len(read) > 500
    assert rows.values[read].tolist() == [float(fields[index]) for index in read]
