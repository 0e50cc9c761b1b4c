import numpy as np
import pytest

from pyhwr.errors import InputError
from pyhwr.inkfiles.read import read_ink


def channels(*names):
    return "<traceFormat>" + "".join(f'<channel name="{name}"/>' for name in names) + "</traceFormat>"


@pytest.fixture
def read(tmp_path):
    def parse(body):
        (tmp_path / "ink").write_text(f'<ink xmlns="http://www.w3.org/2003/InkML">{body}</ink>')
        return read_ink(tmp_path / "ink")

    return parse


def file_points(document):
    return [(stroke * [1, -1]).tolist() for stroke in document.pages[0].ink.strokes]


def test_prefixed_tags_nested_groups_and_packed_differences(tmp_path):
    (tmp_path / "a.xml").write_text(
        """<i:ink xmlns:i="http://www.w3.org/2003/InkML"><i:definitions><i:context xml:id="c"><i:inkSource>
        <i:traceFormat><i:channel name="X"/><i:channel name="Y"/><i:channel name="F"/></i:traceFormat>
        </i:inkSource></i:context></i:definitions><i:traceGroup contextRef="#c"><i:traceGroup>
        <i:trace>10 20 7,'3'-4'1,"1"2"0,-1-1 0,!5!6 0,7 8 0</i:trace></i:traceGroup></i:traceGroup></i:ink>"""
    )
    document = read_ink(tmp_path / "a.xml")
    assert file_points(document) == [[[10, 20], [13, 16], [17, 14], [20, 11], [5, 6], [7, 8]]]
    assert document.pages[0].ink.time is None and not document.y_guessed


@pytest.mark.parametrize(
    ("trace", "points"),
    [
        ("0 10,'3-4", [[0, 10], [3, -4]]),
        ("1 1,'2'3,**", [[1, 1], [3, 4], [5, 7]]),
        ("1 2,* 3", [[1, 2], [1, 3]]),
        ("#A -#10, 1.5.25, 1e2 - 3,", [[10, -16], [1.5, 0.25], [100, -3]]),
        ("1 2 T ?, ? 3, 4 5 F", [[1, 2], [4, 5]]),
    ],
)
def test_values(read, trace, points):
    assert file_points(read(f"<trace>{trace}</trace>")) == [points]


def test_channel_order_orientation_and_a_change_of_format(read):
    upward = '<traceFormat><channel name="X"/><channel name="Y" orientation="-ve"/></traceFormat>'
    document = read(f"{upward}<trace>1 2</trace>")
    assert document.y_axis == "up" and document.pages[0].ink.xy.tolist() == [[1, 2]]
    document = read(
        f"{channels(*'TYX')}<trace>9 2 1</trace><context>{channels(*'XYFT')}</context><trace>3 4 0 10</trace>"
    )
    assert file_points(document) == [[[1, 2]], [[3, 4]]]
    assert document.pages[0].ink.time.tolist() == [9, 10]


def test_resolutions_bring_axes_and_devices_to_one_scale(read):
    def device(key, x, y, units):
        resolutions = "".join(
            f'<channelProperty channel="{name}" name="resolution" value="{value}" units="1/{units}"/>'
            for name, value in zip("XY", (x, y), strict=True)
        )
        source = f"{channels(*'XY')}<channelProperties>{resolutions}</channelProperties>"
        return f'<context xml:id="{key}"><inkSource>{source}</inkSource></context>'

    document = read(
        f"<definitions>{device('a', 100, 200, 'cm')}{device('b', 1, 1, 'mm')}</definitions>"
        '<trace contextRef="#a">100 200</trace><trace contextRef="#b">10 10</trace>'
    )
    np.testing.assert_allclose(file_points(document), [[[100, 100]], [[100, 100]]])


def test_skipped_traces_keep_their_numbers_and_groups_their_labels(read):
    document = read(
        '<definitions><brush xml:id="h"><brushProperty name="rasterOp" value="maskPen"/></brush>'
        "</definitions>"
        '<annotation type="Truth"> a &lt; b </annotation><annotation type="writer">Zoë</annotation>'
        '<trace type="penUp">0 0</trace><trace xml:id="1">1 1</trace><trace/><trace brushRef="#h">2 2</trace>'
        '<traceGroup><traceGroup><annotation type="truth">a</annotation><trace>3 3</trace>'
        '<traceView traceDataRef="#1"/></traceGroup></traceGroup>'
    )
    assert document.pages[0].stroke_numbers.tolist() == [1, 4]
    assert (document.text, document.writer) == ("a < b", "Zoë")
    assert [(text, numbers.tolist()) for text, numbers, _ in document.labels] == [("a", [1, 4])]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("<trace>1 2, 3</trace>", "trace 1 .* cannot be read: a point lacks x or y"),
        ("<trace>1 two</trace>", "not a list of numbers"),
        ("<trace>1 T</trace>", "trace 1 .* cannot be read"),
        ('<trace contextRef="#gone">1 2</trace>', "'gone', which the file does not define"),
        ('<context xml:id="a" contextRef="#a"/><trace>1 2</trace>', "loop"),
        (channels("X", "F") + "<trace>1 2</trace>", "lacks the channel X or Y"),
    ],
)
def test_damage_is_named(read, body, message):
    with pytest.raises(InputError, match=message):
        read(body)
