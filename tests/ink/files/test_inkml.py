import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.ink.files.read import read_ink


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
    assert [(label.text, document.ink_of(label).xy[:, 0].tolist()) for label in document.labels] == [
        ("a", [1, 3])
    ]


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


HIGHLIGHTER = '<brush xml:id="h"><brushProperty name="rasterOp" value="maskPen"/></brush>'
SWAPPED = f"<context xml:id='c'>{channels(*'YX')}</context>"
ONE = [[[1, 2]]]
RULES = {
    "a brush inherits": (
        f'<definitions>{HIGHLIGHTER}<brush xml:id="w" brushRef="#h"/></definitions>'
        '<trace>1 2</trace><trace brushRef="#w">5 5</trace>',
        ONE,
    ),
    "OneNote's highlighter": (
        '<context><brush><brushProperty name="transparency" value="127"/>'
        '<brushProperty name="tip" value="rectangle"/>'
        '</brush></context><trace>5 5</trace><trace brushRef="#DefaultBrush">1 2</trace>',
        ONE,
    ),
    "the default context": (f'{SWAPPED}<context contextRef="#DefaultContext"/><trace>1 2</trace>', ONE),
    "a defined context starts from the default": (
        '<definitions><context xml:id="plain"/>'
        f'</definitions>{SWAPPED}<trace contextRef="#plain">1 2</trace>',
        ONE,
    ),
    "a context among the traces starts from the last": (f"{SWAPPED}<context/><trace>2 1</trace>", ONE),
    "definitions wait for a reference": (
        f'<definitions>{SWAPPED}<trace>5 5</trace><trace xml:id="d">1 2</trace>'
        '</definitions><traceView traceDataRef="#d"/>',
        ONE,
    ),
    "continuation": (
        '<trace xml:id="a" continuation="begin">0 0</trace>'
        '<trace>5 5</trace><trace xml:id="b" continuation="middle" '
        'priorRef="#a">1 1</trace><trace continuation="end" priorRef="#b">2 2</trace>',
        [[[0, 0], [1, 1], [2, 2]], [[5, 5]]],
    ),
    "the tip switch": (
        f"{channels(*'XYS')}<trace type='indeterminate'>0 0 T,1 1,5 5 F,6 6 ?,9 0 T</trace>",
        [[[0, 0], [1, 1]], [[9, 0]]],
    ),
    "a resolution that is a length": (
        "<context>"
        f"<inkSource>{channels(*'XY')}<channelProperty channel='X' name='resolution' value='0.1' units='mm'/>"
        "<channelProperty channel='Y' name='resolution' value='0.2' units='mm'/>"
        "</inkSource></context><trace>1 1</trace>",
        ONE,
    ),
    "a canvas transform": (
        '<context><canvasTransform><mapping type="affine">'
        "<affine>0 -1 10, 1 0 0,</affine></mapping></canvasTransform>"
        "</context><trace>2 9</trace>",
        ONE,
    ),
    "a damaged trace": ("<trace>1 2</trace><trace>1 two</trace><trace contextRef='#gone'>1 1</trace>", ONE),
}


@pytest.mark.parametrize("rule", RULES)
def test_rules(read, rule):
    body, strokes = RULES[rule]
    assert file_points(read(body)) == strokes


def test_times_count_from_the_offset_of_their_trace(read):
    document = read(
        f"{channels(*'XYT')}<trace>0 0 0,1 1 10</trace><trace timeOffset='500'>2 2 0,3 3 10</trace>"
    )
    assert document.pages[0].ink.time.tolist() == [0, 10, 500, 510]


@pytest.mark.parametrize(
    ("view", "xs"),
    [
        ('traceDataRef="#g"', [[0, 1, 2], [3, 4]]),
        ('traceDataRef="#a" from="2" to="3"', [[1, 2]]),
        ('traceDataRef="#g" from="1:3" to="2:1"', [[2], [3]]),
        ('traceDataRef="#g" from="2"', [[3, 4]]),
    ],
)
def test_a_label_has_the_points_that_it_views_also_after_copying(read, pyhwr, tmp_path, view, xs):
    group = '<traceGroup xml:id="g"><trace xml:id="a">0 0,1 0,2 0</trace><trace>3 0,4 0</trace></traceGroup>'
    first = read(
        f'{group}<traceGroup><annotation type="truth">it</annotation><traceView {view}/></traceGroup>'
    )
    pyhwr("copy-ink", tmp_path / "ink", tmp_path / "copy.inkml")
    for document in (first, read_ink(tmp_path / "copy.inkml")):
        assert [stroke[:, 0].tolist() for stroke in document.ink_of(*document.labels).strokes] == xs


def test_views_of_views_do_not_multiply(read):
    views = "".join(
        f'<traceGroup xml:id="v{n + 1}">' + f'<traceView traceDataRef="#v{n}"/>' * 2 + "</traceGroup>"
        for n in range(50)
    )
    label = '<traceGroup><annotation type="truth">a</annotation><traceView traceDataRef="#v50"/></traceGroup>'
    assert read(f'<trace xml:id="v0">1 2</trace>{views}{label}').labels[0].points.tolist() == [0]


@pytest.mark.parametrize(("second", "pages"), [("0 50,9 59", [2]), ("1 1,8 8", [1, 1])])
def test_several_ink_elements_share_a_page_unless_they_overlap(tmp_path, second, pages):
    (tmp_path / "a").write_text(f"<p><ink><trace>0 0,9 9</trace></ink><ink><trace>{second}</trace></ink></p>")
    assert [page.ink.num_strokes for page in read_ink(tmp_path / "a").pages] == pages


def test_a_reply_of_onenote(tmp_path):
    parts = {"text/html": "<html><br></html>", "application/inkml+xml": "<ink><trace>1 2</trace></ink>"}
    reply = "".join(f"--b\r\nContent-Type: {kind}\r\n\r\n{body}\r\n" for kind, body in parts.items())
    (tmp_path / "a").write_bytes(f"{reply}--b--".encode())
    assert file_points(read_ink(tmp_path / "a")) == ONE


def test_ids_that_xml_forbids_but_real_files_have(read):
    traces = "".join(
        f'<trace xml:id="{name}">0 0, 1 {n}</trace>' for n, name in enumerate(["4", "4", "6:7:"])
    )
    assert read(traces).pages[0].ink.num_strokes == 3
