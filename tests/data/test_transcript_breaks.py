import textwrap

import pytest

from pyhwr.data.line_breaks import cut_as_read

LINES = ["the people think that", "we should meet again", "there is nothing"]
READINGS = ["the peopIe thinkthat", "me should meet a gain", "here is nothing"]


@pytest.mark.parametrize("width", [7, 15, 22, 30, 200])
def test_any_line_breaks_give_the_written_lines(width):
    assert cut_as_read(textwrap.wrap(" ".join(LINES), width), READINGS) == LINES


def test_writers_names_are_dropped_unless_they_were_written():
    named = [f"Ann Lee: {line}" for line in LINES]
    assert cut_as_read(named, READINGS) == LINES
    assert cut_as_read(named, [f"Ann Lee: {reading}" for reading in READINGS]) == named


def test_a_line_that_the_transcript_lacks_gets_no_text():
    assert cut_as_read(LINES, [READINGS[0], "x = 2 + 2", *READINGS[1:]]) == [LINES[0], "", *LINES[1:]]
