"""A page's text as the pad shows it, and the way back from that to a result."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from pyhwr.apps.server.bodies import checked_text
from pyhwr.ink.document import Correction, Document
from pyhwr.reader.corrections import Span, with_spans
from pyhwr.reader.result import Block, Line, Result, Word
from pyhwr.reader.stroke_boxes import StrokeBoxes


def _line(line: Line, spans: Sequence[Span], cells: Sequence[str]) -> dict[str, Any]:
    firsts = accumulate((len(span.words) for span in spans), initial=0)
    cell_ends = list(accumulate(len(cell.split()) for cell in cells))[:-1]
    shown = [
        {
            "text": span.text,
            "strokes": span.strokes,
            "confidence": min((word.confidence for word in span.words), default=1),
            "alternatives": span.words[0].alternatives if len(span.words) == 1 else (),
            "correction": span.correction,
            "readAs": span.read_as,
            "column": int(np.searchsorted(cell_ends, first, "right")),
        }
        for span, first in zip(spans, firsts, strict=False)
        if span.strokes
    ]
    return {"spans": shown, "rotation": line.rotation, "language": line.language}


def transcript(read: Result, document: Document, corrections: Sequence[Correction]) -> dict[str, Any]:
    """For a document of one page. Typed text stands before the first block that begins below it."""
    result, spans = with_spans(read, document, corrections)

    def top(box: Sequence[float]) -> float:
        return box[1] if result.y_axis == "down" else -box[3]

    blocks: list[dict[str, Any]] = []
    typed = list(result.typed)
    for block in [*result.blocks, None]:
        while typed and (block is None or top(typed[0].box) <= top(block.box)):
            blocks.append({"kind": "typed", "text": typed.pop(0).text, "lines": []})
        if block:
            rows = zip(block.lines, block.cells or [()] * len(block.lines), strict=True)
            lines = [_line(result.lines[n], spans[n], cells) for n, cells in rows]
            blocks.append({name: getattr(block, name) for name in ("kind", "marker", "checked", "depth")})
            blocks[-1]["lines"] = lines
    skipped = [line.reason for line in result.unread if line.strokes]
    return {"blocks": blocks, "writer": result.writer, "skipped": skipped}


def result_of(pages: Sequence[Sequence[dict[str, Any]]], document: Document) -> Result:
    """From the blocks of each page, as they stand on the screen. Nothing is read again."""
    boxes = StrokeBoxes(document)
    lines: list[Line] = []
    blocks = []
    for number, page in enumerate(pages):
        for block in page:
            first = len(lines)
            for line in block["lines"]:
                words = tuple(
                    Word(text, 1.0, boxes.around(span["strokes"]), tuple(span["strokes"]))
                    for span in line["spans"]
                    for text in checked_text(span["text"], "a word").split()
                )
                if words:
                    lines.append(Line(" ".join(w.text for w in words), words, (), number, line["rotation"]))
            if own := lines[first:]:
                box = boxes.around([n for line in own for word in line.words for n in word.strokes])
                text = "\n".join(line.text for line in own)
                blocks.append(Block(block["kind"], text, number, box, tuple(range(first, len(lines)))))
    return Result(tuple(lines), blocks=tuple(blocks), y_axis=document.y_axis)
