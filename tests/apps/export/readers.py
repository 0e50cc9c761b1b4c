"""The outputs as other programs see them: Poppler, and a CommonMark parser with GitHub's extensions."""

import subprocess
from itertools import pairwise

import numpy as np
from lxml import etree
from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.front_matter import front_matter_plugin
from mdit_py_plugins.tasklists import tasklists_plugin

PARSER = (
    MarkdownIt("commonmark")
    .enable(["table", "strikethrough"])
    .use(tasklists_plugin)
    .use(dollarmath_plugin)
    .use(front_matter_plugin)
)


def poppler(*words):
    done = subprocess.run(list(map(str, words)), capture_output=True, check=True)
    assert not done.stderr.replace(b"no word list\n", b""), done.stderr  # said of a page without text
    return done.stdout


def pdf_pages(path):
    """Each page's size, and its words in the file's order with their boxes."""
    root = etree.fromstring(poppler("pdftotext", "-raw", "-bbox", path, "-"))
    return [
        (
            (float(page.get("width")), float(page.get("height"))),
            [(w.text, [float(w.get(side)) for side in ("xMin", "yMin", "xMax", "yMax")]) for w in page],
        )
        for page in root.iter("{*}page")
    ]


def pdf_picture(path, page=1, dots_per_inch=72):
    """(rows, columns, 3) as Poppler draws it."""
    _, size, _, pixels = poppler("pdftoppm", "-f", page, "-l", page, "-r", dots_per_inch, path).split(
        b"\n", 3
    )
    return np.frombuffer(pixels, np.uint8).reshape(*map(int, size.split()[::-1]), 3)


def overlap(box, other):
    """The share of the smaller of two boxes that lies in the other."""
    (low, high), (its_low, its_high) = (
        np.reshape(b, (2, 2)) + np.array([[-0.1], [0.1]]) for b in (box, other)
    )
    common = (np.minimum(high, its_high) - np.maximum(low, its_low)).clip(0)
    return float((common / np.minimum(high - low, its_high - its_low)).prod())


def _text(inline):
    """Anything but plain text shows as its type, and so cannot equal what was written."""
    return "".join(part.content if part.type == "text" else f"<{part.type}>" for part in inline.children)


def _items(items, depth):
    for place, item in enumerate(items.children):
        paragraph, *others = item.children
        text = _text(inline := paragraph.children[0])
        if items.type == "ordered_list":
            yield "item", depth, f"{int(items.attrs.get('start', 1)) + place}{item.markup} {text}"
        elif "task-list-item" in item.attrs.get("class", ""):
            tick = "☑" if "checked" in inline.children[0].content else "☐"
            yield "item", depth, text.replace("<html_inline>", tick, 1)
        else:
            yield "item", depth, text
        yield from _blocks(others, depth + 1)


def _blocks(nodes, depth):
    for node in nodes:
        if node.type == "front_matter":
            continue
        if node.type.endswith("_list"):
            yield from _items(node, depth)
        elif node.type == "table":
            rows = [row for part in node.children for row in part.children]
            yield "table", tuple(tuple(_text(cell.children[0]) for cell in row.children) for row in rows)
        elif node.type not in ("heading", "paragraph"):
            yield from [(node.type, node.content)] * (node.content.strip() != "<!-- -->")
        elif [part.type for part in node.children[0].children] == ["image"]:
            yield "image", node.children[0].children[0].attrs["src"]
        else:
            yield node.type, _text(node.children[0])


def markdown_blocks(text):
    return list(_blocks(SyntaxTreeNode(PARSER.parse(text)).children, 0))


def as_parsed(blocks):
    """What `markdown_blocks` should give. An item lies at most one deeper than the one before it."""
    found = []
    for before, block in pairwise([None, *blocks]):
        text = " ".join(block.text.split())
        if block.kind == "item":
            tick = ("☑ " if block.checked else "☐ ") if block.marker == "checkbox" else ""
            deepest = found[-1][1] + 1 if before and before.kind == "item" else 0
            found.append(("item", min(block.depth, deepest), tick + text))
        elif block.kind == "table":
            found.append(("table", block.cells))
        else:
            found.append(("heading" if block.kind == "heading" else "paragraph", text))
    return found
