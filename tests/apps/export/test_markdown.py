import base64
import os
from dataclasses import replace
from datetime import date
from urllib.parse import unquote

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from pyhwr import Block, Recognizer, Result, save
from pyhwr.apps.export.figures import figures
from pyhwr.apps.export.markdown import to_markdown
from pyhwr.apps.export.sheets import sheets
from pyhwr.ink.contents import TypedText
from pyhwr.ink.document import Document, Page, YAxis
from pyhwr.ink.ink import Ink
from pyhwr.reader.result import TypedBlock
from tests.apps.export.pages import Note
from tests.apps.export.readers import PARSER, as_parsed, markdown_blocks
from tests.apps.notes import png, typed, write_note
from tests.reader.test_pages import box, flat, house, paragraph

SIGNS = [
    *"\\`*_[]()<>#|~$!&-+=.:;'\"",
    "<script>",
    "[a](b)",
    "&amp;",
    "---",
    "1.",
    "2)",
    "10",
    "a",
    "[x]",
    "```",
]
WORDS = st.lists(st.sampled_from(SIGNS), min_size=1, max_size=3).map("".join)
TEXTS = st.lists(WORDS, min_size=1, max_size=3).map(" ".join)


def block(kind, text, **fields):
    return Block(kind, text, 0, (0, 0, 1, 1), (), **fields)


def item(text, marker="bullet", depth=0, checked=False):
    return block("item", text, marker=marker, depth=depth, checked=checked)


NUMBERS = st.sampled_from(["1.", "2.", "3.", "1)", "2)", "10.", "0.", "07.", "a)", "(1)"])
DEPTHS = st.integers(0, 3)
ROWS = st.lists(st.tuples(TEXTS, TEXTS | st.just("")), min_size=1, max_size=2).map(tuple)
BLOCKS = st.one_of(
    st.builds(
        block,
        st.sampled_from(["heading", "paragraph", "label"]),
        st.lists(TEXTS, min_size=1, max_size=2).map("\n".join),
    ),
    st.builds(item, TEXTS, st.sampled_from(["bullet", "checkbox"]), DEPTHS, st.booleans()),
    st.builds(item, NUMBERS | st.builds("{} {}".format, NUMBERS, TEXTS), st.just("number"), DEPTHS),
    st.builds(lambda cells: block("table", "text", cells=cells), ROWS),
)


@settings(max_examples=300)
@given(st.lists(BLOCKS, max_size=7))
def test_a_parser_finds_the_same_blocks_and_words(blocks):
    assert markdown_blocks(to_markdown(Result((), blocks=tuple(blocks)))) == as_parsed(blocks)


def test_plain_notes_give_plain_markdown():
    blocks = [
        block("heading", "Trip"),
        block("paragraph", "It's 50% off (really!),\nfor R&D - see 1.5"),
        item("1. pack", "number"),
        item("map", "checkbox", 1, checked=True),
        item("rope", "checkbox", 1),
        item("2. leave", "number"),
    ]
    assert to_markdown(Result((), blocks=tuple(blocks))) == (
        "# Trip\n\nIt's 50% off (really!), for R&D - see 1.5\n\n"
        "1. pack\n   - [x] map\n   - [ ] rope\n2. leave\n"
    )


def saved(note, path):
    save(note.result, note.strokes, path)
    return markdown_blocks(path.read_text())


def test_drawings_are_linked_in_place(tmp_path):
    note = (
        Note()
        .block("before")
        .drawing(house(0, 0), room=14)
        .block("after")
        .drawing([box(0, 0, 9, 9)], "box", 14)
    )
    blocks = saved(note, tmp_path / "my (own) #1.md")
    assert [kind for kind, _ in blocks] == ["paragraph", "image", "paragraph", "image"]
    pictures = [etree.parse(tmp_path / unquote(link)) for _, link in blocks[1::2]]
    assert [len(picture.findall("{*}path")) for picture in pictures] == [3, 1]


def test_a_figure_holds_its_labels_and_does_not_cut_a_list(tmp_path):
    note = Note().block("one", "item", marker="bullet").drawing(house(0, 0), room=14)
    note.block("two", "item", marker="bullet", depth=1).drawing([box(-2, -3, 12, 5)], "box", 14)
    note.y += 7
    before = len(note.strokes)
    blocks = saved(note.block("inside", "label"), tmp_path / "a.md")
    assert [block[:-1] for block in blocks] == [
        ("item", 0),
        ("item", 1),
        ("image",),
        ("image",),
        ("paragraph",),
    ]
    assert len(etree.parse(tmp_path / "a-drawing-2.svg").findall("{*}path")) == 1 + len(note.strokes) - before


def test_a_label_beside_a_drawing_is_in_its_figure(tmp_path):
    note = Note().drawing(house(0, 0), room=14)
    note.y += 4.5
    blocks = saved(note.block("house", "label"), tmp_path / "a.md")
    assert [kind for kind, _ in blocks] == ["image", "paragraph"]
    assert len(etree.parse(tmp_path / "a-drawing-1.svg").findall("{*}path")) == len(note.strokes)


@pytest.mark.parametrize(
    ("kind", "stroke"),
    [("box", box(-0.5, 4, 7, 7)), ("rule", [[0, 4], [20, 4]]), ("arrow", [[30, 0], [50, 9], [49, 7]])],
)
def test_marks_on_the_text_are_no_figures(tmp_path, kind, stroke):
    note = Note().block("one two").drawing([np.array(stroke)], kind)
    assert saved(note, tmp_path / "a.md") == [("paragraph", "one two")]


def lines_of(note):
    return [line.rstrip() for line in to_markdown(note.result).splitlines()]


@pytest.mark.parametrize(
    ("end", "start", "joined"),
    [
        ("modi-", "fied", "modified"),
        ("GOVERN-", "MENT", "GOVERNMENT"),
        ("grö-", "ßer", "größer"),
        ("Anglo-", "Saxon", "Anglo-Saxon"),
        ("1990-", "1995", "1990-1995"),
        ("pre-", "and", "pre- and"),
        ("-", "so", "- so"),
    ],
)
def test_a_divided_word_is_joined(end, start, joined):
    assert lines_of(Note().block(f"it is said that {end}\n{start} it is so")) == [
        f"it is said that {joined} it is so"
    ]


def test_a_compound_keeps_its_hyphen():
    result = Recognizer().recognize(
        flat(*paragraph(["it is a very well-", "meant gift to the govern-", "ment of the day"]))
    )
    assert to_markdown(result) == "it is a very well-meant gift to the government of the day\n"


@pytest.mark.parametrize("turns", range(4))
def test_prose_flows_and_short_lines_keep_their_breaks(turns):
    prose = "one two three four five six seven"
    assert lines_of(Note(turns).block(f"{prose}\n{prose}\nend.")) == [f"{prose} {prose} end."]
    assert lines_of(Note(turns).block(f"{prose}\nmilk\neggs\n- tea")) == [prose, "milk", "eggs", "\\- tea"]
    text = to_markdown(Note(turns).block("milk\neggs", "item", marker="bullet").result)
    assert markdown_blocks(text) == [("item", 0, "milk<hardbreak>eggs")]


def test_pages_are_marked_and_typed_text_stands_in_its_place():
    result = Note().block("first").block("the govern-").block("ment fell").result
    blocks = (*result.blocks[:2], replace(result.blocks[2], page=2))
    between = TypedBlock("# *typed*\nnext\n\nlast", 0, (0, -3, 5, -2))
    assert markdown_blocks(to_markdown(replace(result, blocks=blocks, typed=(between,)))) == [
        ("paragraph", "first"),
        ("paragraph", "# *typed*<hardbreak>next"),
        ("paragraph", "last"),
        ("paragraph", "the government"),
        ("hr", ""),
        ("html_block", "<!-- page 3 -->\n"),
        ("paragraph", "fell"),
    ]


def test_a_bare_address_links_to_its_place():
    text = to_markdown(Note().block("see (www.example.com/my_notes). or www.example.com").result)
    assert PARSER.renderInline(text.strip()) == (
        'see (<a href="http://www.example.com/my_notes">www.example.com/my_notes</a>). or www.example.com'
    )


def test_doubtful_words_link_to_their_ink_on_request(tmp_path):
    note = Note().block("call 5512 now")
    words = [replace(word, confidence=0.9) for word in note.lines[0].words]
    note.lines[0] = replace(note.lines[0], words=tuple(words))
    save(note.result, note.strokes, tmp_path / "a.md", mark_doubtful=True)
    assert (tmp_path / "a.md").read_text() == 'call [*5512*](a-word-1.svg "90% sure") now\n'
    assert len(etree.parse(tmp_path / "a-word-1.svg").findall("{*}path")) == len(words[1].strokes)


def test_front_matter_names_the_source_and_pictures_stand_in_their_places(tmp_path):
    image = f'<image left="50" top="60" right="90" bottom="90">{base64.b64encode(png()).decode()}</image>'
    note = write_note(tmp_path / 'a: "b" #1\x85.xopp', typed("above") + typed("below", 200) + image)
    os.utime(note, (1e9, 1e9 + 36_000))
    save(Recognizer().recognize(note), note, tmp_path / "vault/a.md")
    text = (tmp_path / "vault/a.md").read_text()
    assert yaml.safe_load(text.split("---\n")[1]) == {"source": note.name, "date": date(2001, 9, 9)}
    assert markdown_blocks(text) == [
        ("paragraph", "above"),
        ("image", "a-picture-1.png"),
        ("paragraph", "below"),
    ]
    assert (tmp_path / "vault/a-picture-1.png").read_bytes() == png()


def test_a_drawing_keeps_its_typed_labels_as_text():
    note = Note().drawing([box(0, 0, 30, 30), box(5, 5, 25, 25), box(8, 8, 22, 22)])
    label = TypedText("<b> & \0c", np.array([[10.0, 20], [20, 20], [10, 10]]), 2)
    strokes = [*note.strokes, *flat(*paragraph(["people think"] * 9, 0, 90))]
    page = Page(Ink.from_strokes(strokes), np.arange(len(strokes)), contents=(label,))
    [(_, svg)] = figures(next(sheets(Document((page,), YAxis.up), note.result)), note.result)
    assert etree.fromstring(svg).findtext("{*}text/{*}tspan") == "<b> & c"
