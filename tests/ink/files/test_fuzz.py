"""Damaged files of every format give a document or a message: no other error, and no large allocation."""

import copy
import os
import random
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pikepdf
import pytest

from pyhwr.base.errors import InputError
from pyhwr.ink.files.read import read_source
from pyhwr.ink.files.source import Source
from pyhwr.ink.files.table import FORMATS
from pyhwr.ink.files.write import to_inkml, to_json
from tests.ink.files import makers as m
from tests.ink.files.makers import A, B, Zip, packed
from tests.ink.files.test_contents import PICTURES, TEXTS

ROUNDS = int(os.environ.get("PYHWR_FUZZ_ROUNDS", "60"))
ODD_VALUES = [
    None,
    "",
    "x",
    -1,
    0,
    2**70,
    1e308,
    1e-320,
    float("nan"),
    True,
    [],
    {},
    [[]],
    [None],
    {"x": 1},
    [1, 2],
]
ODD_WORDS = [
    b"",
    b"nan",
    b"inf",
    b"-1",
    b"0",
    b"1e308",
    b"1e-320",
    b"99999999999999999999",
    b"x",
    b"#a",
    b"1 1",
    b"3:1",
]

INKML = (
    '<ink><definitions><brush xml:id="b">'
    '<brushProperty name="width" value="1" units="mm"/></brush><context xml:id="c">'
    "<canvasTransform><mapping><affine>1 0 0 0 0,0 1 0 0 0</affine>"
    "</mapping></canvasTransform></context></definitions>"
    '<context><inkSource><traceFormat><channel name="X"/>'
    '<channel name="Y"/><channel name="T"/><channel name="S"/>'
    '</traceFormat><channelProperty channel="X" name="resolution" value="2" units="1/mm"/>'
    "</inkSource></context>"
    '<traceGroup xml:id="g"><trace xml:id="a" timeOffset="5" brushRef="#b">1 2 0 T,\'3 4 1 F,5 6 2 T</trace>'
    '<trace continuation="end" priorRef="#a" contextRef="#c">7 8,9 9</trace></traceGroup><traceGroup>'
    '<annotation type="truth">a</annotation>'
    '<traceView traceDataRef="#g" from="1:3" to="2:1"/></traceGroup></ink>'
)
OLD_PAGE = m.rm_old([m.rm_stroke(A), m.rm_stroke(B, tool=6), m.rm_stroke(A, tool=8)])
NEW_PAGE = m.rm_v6(
    m.rm_text((1, 50), "a\nb", 9),
    m.rm_group((1, 9), (0, 11), anchor=(1, 51)),
    m.rm_line(1, m.rm_stroke(A), (1, 9)),
)
XOURNAL = m.xournal([[(A, 'width="1 1 0 1"'), (B, 'color="#000000"'), (A, 'tool="eraser" width="3"')]])
LOOPS = [[round(3 * t - 8 * np.sin(t) + 30, 1), round(12 * np.cos(t) + 30, 1)] for t in np.arange(0, 28, 0.9)]
SEEDS = {
    "rm 5": OLD_PAGE,
    "rm 6": NEW_PAGE,
    "rmdoc": Zip(
        {"n/a.rm": OLD_PAGE, "n.content": {"cPages": {"pages": [{"id": "a", "idx": {"value": "b"}}]}}}
    ),
    "pptx": m.pptx(m.content_part("a", m.frame(1, 2, 3, 4, 'rot="60000"'))),
    "docx": m.docx(m.anchor(1, 2) + "<r><t>typed</t><br/></r>"),
    "xopp": XOURNAL,
    "xopp zip": Zip({"content.xml": XOURNAL}),
    "whiteboard": (
        '<WhiteboardCaptureSession><Stroke><Point x="1" y="2" time="3"/></Stroke></WhiteboardCaptureSession>'
    ),
    "inkml": INKML,
    "mime": f"--b\nContent-Type: application/inkml+xml\n\n<ink>{m.traces(A)}</ink>\n--b--",
    "unipen": (
        '.COORD X Y\n.X_POINTS_PER_MM 5\n.SEGMENT WORD 0:1-1:0 OK "a"\n.PEN_DOWN\n1 2\n3 4\n.PEN_DOWN\n5 6\n'
    ),
    "rnote": m.rnote((m.rnote_brush(A, stroke_color=dict.fromkeys("rgba", 0.7)), 1, {"user_layer": 0})),
    "excalidraw": m.excalidraw(
        m.freedraw(A, angle=1, opacity=50), m.freedraw(B), m.freedraw(A, strokeColor="#fff")
    ),
    "excalidraw elements": {"elements": [m.freedraw(A, versionNonce=1)]},
    "tldraw": m.tldraw(m.tl_shape("a", A), m.tl_shape("b", B, parent="a", rotation=1, opacity=1)),
    "tldraw store": {
        "document": {"store": {"a": m.tl_shape("a", [], props={"segments": [{"path": "A" * 24}]})}}
    },
    "obsidian": {"inkCanvas": {"strokes": [{"points": A, "style": {"size": 2}}]}},
    "obsidian svg": '<svg><ink-canvas>{"strokes": [{"points": [[1, 2]]}]}</ink-canvas></svg>',
    "jiix": {
        "type": "Text",
        "version": "3",
        "items": [{"X": [1, 2], "Y": [3, 4], "T": [0, 1], "timestamp": "2020-01-01"}],
    },
    "events": {"events": [{"x": [1, 2], "y": [3, 4], "t": [5, 6]}]},
    "fabric": {
        "objects": [
            {"type": "path", "left": 1, "top": 2, "width": 3, "height": 4, "path": [["M", 1, 2], ["L", 3, 4]]}
        ]
    },
    "segments": [{"lx": 1, "ly": 2, "mx": 3, "my": 4}] * 2,
    "json": {
        "text": "a",
        "pages": [{"strokes": [{"points": A}, {"tool": "eraser", "width": 2, "points": B}]}],
    },
    "obsidian excalidraw": m.obsidian_excalidraw(m.excalidraw(m.freedraw(A)), compressed=True),
    "obsidian tldraw": m.obsidian_tldraw(m.tldraw(m.tl_shape("a", A))),
    "rmn": m.tarred({"n/a.rm": OLD_PAGE, "n.metadata": {"visibleName": "a", "parent": "n"}}),
    "pdf": m.pdf(
        f"q 2 0 0 2 0 0 cm 0 0 300 200 re W n .5 g 9 9 5 5 re f {m.pdf_path(LOOPS)} 1 2 m 3 4 5 6 7 8 c S Q",
        Annots=lambda _: [{"/Subtype": pikepdf.Name.Ink, "/InkList": [[1, 2, 3, 4]], "/C": [0], "/CA": 1}],
    ),
    "svg": m.svg(
        f'<style>g {{opacity: 1}}</style><g id="g" transform="rotate(3)">{m.svg_path(LOOPS)}</g>'
        '<use href="#g" x="9"/>'
        '<path d="M9 9h20v1a1 1 0 0 1 0 1H9zM0 0Q3 9 9 9T1 1"/>'
        '<path fill-rule="evenodd" d="M0 0 9 1 5 9zM2 1 7 2 5 7z"/>'
        '<text x="1" font-size="9">a<tspan x="1" dy="1em">b</tspan></text>'
        '<svg width="9" height="9" viewBox="0 0 1 1">'
        '<circle r="1" stroke="red" stroke-dasharray="1 2"/></svg>'
    ),
    "xopp page": XOURNAL.replace(
        "<layer>",
        '<background type="solid" style="isograph" config="r1=99"/><layer><text x="1" y="2" size="3">a</text>'
        f'<image matrix="1 0 0 1 0 0">{m.data_url(m.png())[22:]}</image>'
        '<stroke fill="255">0 0 9 0 9 9</stroke>',
    ),
    "json rows": [[int(i % 9 == 0), i, i % 4] for i in range(24)],
    "csv": "x,y,t,pen_up\n" + "".join(f"{i},{i % 4},{i},{int(i % 9 == 0)}\n" for i in range(24)),
}


ALL_SEEDS = SEEDS | {
    f"{kind}, {what}": seed
    for what, seeds in (("picture", PICTURES), ("text", TEXTS))
    for kind, seed in seeds.items()
}


def places(node):
    for key in range(len(node)) if isinstance(node, list) else node if isinstance(node, dict) else ():
        yield node, key
        yield from places(node[key])


def damaged(seed, chance):
    if isinstance(seed, Zip) and chance.random() < 0.8:
        name = chance.choice(list(seed))
        return Zip(seed | {name: damaged(seed[name], chance)})
    if isinstance(seed, list | dict) and not isinstance(seed, Zip) and chance.random() < 0.9:
        seed = copy.deepcopy(seed)
        holder, key = chance.choice(list(places(seed)))
        if chance.random() < 0.2:
            del holder[key]
        else:
            holder[key] = chance.choice(ODD_VALUES)
        return seed
    content = packed(seed)
    if (isinstance(seed, str) or content.startswith(b"%PDF")) and chance.random() < 0.8:
        word = chance.choice(list(re.finditer(rb'(?<==")[^"]*|[\d.]+|$', content)))
        return content[: word.start()] + chance.choice(ODD_WORDS) + content[word.end() :]
    start = chance.randrange(len(content))
    patch = chance.choice([b"", b"\xff\xff\xff\x7f", bytes(4), chance.randbytes(1), chance.randbytes(4)])
    return content[:start] + patch + content[start + chance.choice([len(patch)] * 6 + [1, len(content)]) :]


def test_every_row_of_the_table_has_a_seed():
    sources = [Source(packed(seed), "seed") for seed in SEEDS.values()]
    sources.append(Source(b"{}", "seed", Path("a.content")))
    built_in = {form for form in FORMATS if form.reader != "plugin"}
    assert {next(form for form in FORMATS if form.test(source)) for source in sources} == built_in


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ALL_SEEDS)
def test_damage_gives_ink_or_a_message(kind):
    first = read_source(Source(packed(ALL_SEEDS[kind]), "seed")).pages[0]
    assert first.ink.num_strokes if kind in SEEDS else first.contents
    chance = random.Random(kind)
    tracemalloc.start()
    try:
        for _ in range(ROUNDS):
            try:
                document = read_source(Source(packed(damaged(ALL_SEEDS[kind], chance)), "seed"))
            except InputError as error:
                assert str(error).startswith("seed")
                continue
            for page in document.pages:
                assert np.isfinite(page.ink.xy).all() and len(page.stroke_numbers) == page.ink.num_strokes
                assert (np.diff(page.ink.starts) > 0).all()
                assert all(np.isfinite(item.corners).all() for item in (*page.typed, *page.pictures))
            assert to_inkml(document) and to_json(document)
        assert tracemalloc.get_traced_memory()[1] < 2**26
    finally:
        tracemalloc.stop()
