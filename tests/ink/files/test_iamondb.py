import pytest

from pyhwr.base.errors import InputError
from pyhwr.ink.files.iamondb import read_iamondb
from pyhwr.ink.files.xml import parse_xml


def read(*strokes):
    body = "".join(f"<Stroke>{stroke}</Stroke>" for stroke in strokes)
    content = f"<WhiteboardCaptureSession><StrokeSet>{body}</StrokeSet></WhiteboardCaptureSession>"
    return read_iamondb(parse_xml(content.encode(), "x.xml"), "x.xml")


def test_y_points_up_dots_stay_and_empty_strokes_go():
    ink = read(
        '<Point x="1" y="2" time="14920920.04"/><Point time="14920920.07" y="4" x="3"/>',
        "",
        '<Point x="5" y="6" time="14920921"/>',
    )
    assert [stroke.tolist() for stroke in ink.strokes] == [[[1, -2], [3, -4]], [[5, -6]]]
    assert ink.time.tolist() == [14920920.04, 14920920.07, 14920921]


def test_times_may_be_missing():
    assert read('<Point x="1" y="2" time="1"/><Point x="3" y="4"/>').time is None


@pytest.mark.parametrize(("point", "cause"), [('x="1"', "lacks x or y"), ('x="1" y="two"', "no number")])
def test_a_bad_point_names_its_stroke(point, cause):
    with pytest.raises(InputError, match=rf"x\.xml: stroke 2 .*{cause}"):
        read('<Point x="1" y="2"/>', f"<Point {point}/>")
