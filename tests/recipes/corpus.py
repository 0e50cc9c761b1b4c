"""Synthetic ink in the forms that recipes take: IAM-OnDB's downloads, a folder of one's own, and LM text."""

import gzip
import io
import tarfile
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from pyhwr.data.iamondb import SET_LISTS
from pyhwr.data.synthetic import sentences, synthetic_lines
from pyhwr.ink.synthetic import Hand, synthesize

# For each writer, the number of forms and the lines on each. The writer experiment needs eight forms.
HELD_OUT_WRITERS = [(8, 1), (8, 1), (1, 3)]
WRITERS = {"train": [(3, 4)] * 6, **dict.fromkeys(("valid1", "valid2", "test"), HELD_OUT_WRITERS)}
LINE_SPACING = 5  # x-heights
INK_SENTENCES = 200  # the LM text comes after these


class Form(NamedTuple):
    name: str
    data_set: str
    writer: int
    texts: list[str]
    lines: list[list[np.ndarray]]  # the strokes of each line


def page(texts, writer=0, seed=0):
    """The strokes of each line: (points, 3) x, downward y and time."""
    hand, lines, clock = Hand.random(np.random.default_rng([1, writer])), [], 0.0
    for row, text in enumerate(texts, 1):
        ink = synthesize(text, hand, np.random.default_rng([writer, seed, row]))
        points = ink.to_matrix()[:, 1:] * (1, -1, 1) + (500, row * LINE_SPACING * hand.size, clock)
        lines.append(np.split(points, ink.starts[1:-1]))
        clock = points[-1, 2] + 1
    return lines


def forms():
    supply, numbers, writers = sentences(), count(), count(10001)
    for data_set, habits in WRITERS.items():
        for (how_many, lines), writer in zip(habits, writers, strict=False):
            for number in islice(numbers, how_many):
                texts = list(islice(supply, lines))
                yield Form(f"a01-{number:03}z", data_set, writer, texts, page(texts, writer, number))


def _session(strokes, general=""):
    points = ("".join(f'<Point x="{x:.0f}" y="{y:.0f}" time="{t:.2f}"/>\n' for x, y, t in s) for s in strokes)
    stroke_set = "".join(f'<Stroke colour="black">\n{stroke}</Stroke>\n' for stroke in points)
    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<WhiteboardCaptureSession>\n'
        f"{general}<StrokeSet>\n{stroke_set}</StrokeSet>\n</WhiteboardCaptureSession>\n"
    )


def _line_files(form):
    for number, strokes in enumerate(form.lines, 1):
        yield f"lineStrokes/a01/{form.name[:-1]}/{form.name}-{number:02}.xml", _session(strokes)


def _page_file(form):
    lines = "".join(f'<TextLine id="{form.name}-{n:02}" text="{t}"/>\n' for n, t in enumerate(form.texts, 1))
    general = (
        f'<General>\n<Form id="{form.name}" writerID="{form.writer}"/>\n</General>\n'
        f"<Transcription>\n<Text>\n{chr(10).join(form.texts)}\n</Text>\n{lines}</Transcription>\n"
    )
    strokes = [stroke for line in form.lines for stroke in line]
    return f"original/a01/{form.name[:-1]}/strokesz.xml", _session(strokes, general)


def _transcript_file(form):
    written = "\r\n".join(form.texts)
    content = f"OCR:\r\n\r\n{' '.join(form.texts)}\r\n\r\nCSR:\r\n\r\n{written}\r\n"
    return f"ascii/a01/{form.name[:-1]}/{form.name}.txt", content


def _pack(archive, files):
    archive.parent.mkdir(parents=True, exist_ok=True)
    with tarfile.open(archive, "w:gz", compresslevel=1) as tar:
        for name, text in files:
            entry = tarfile.TarInfo(name)
            entry.size = len(content := text.encode("latin-1"))
            tar.addfile(entry, io.BytesIO(content))


def write_iamondb(folder, test_ink=False):
    """The transcripts and set lists always cover the test set, as the real ones do."""
    every = list(forms())
    inked = [form for form in every if test_ink or form.data_set != "test"]
    _pack(folder / "lineStrokes-all.tar.gz", (file for form in inked for file in _line_files(form)))
    _pack(folder / "original-xml-part.tar.gz", map(_page_file, inked))
    _pack(folder / "ascii-all.tar.gz", map(_transcript_file, every))
    (folder / "task2").mkdir()
    for data_set, name in SET_LISTS.items():
        (folder / "task2" / name).write_text("".join(f" {f.name}\n" for f in every if f.data_set == data_set))
    return folder


def write_lm_text(folder):
    """One plain file and one compressed."""
    lines = [f"{sentence}\n" for sentence in islice(sentences(), INK_SENTENCES, INK_SENTENCES + 600)]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "plain.txt").write_text("".join(lines[::2]))
    (folder / "packed.txt.gz").write_bytes(gzip.compress("".join(lines[1::2]).encode()))
    return folder


def write_csv(path, ink):
    points = [f"{stroke:g},{x:.1f},{y:.1f}" for stroke, x, y, *_ in ink.to_matrix()]
    path.write_text("\n".join(["stroke,x,y", *points]))


def write_ink_folder(folder, lines=100, alphabet=None, encoding="utf-8"):
    """A file for each line, and transcripts.tsv. `alphabet` is a table for str.translate."""
    folder.mkdir(parents=True)
    rows = [["file", "text", "writer"]]
    for number, line in enumerate(synthetic_lines(list(islice(sentences(), lines)))):
        write_csv(folder / f"{number}.csv", line.ink)
        rows.append([f"{number}.csv", line.text.translate(alphabet or {}), line.writer])
    (folder / "transcripts.tsv").write_text("\n".join(map("\t".join, rows)), encoding=encoding)
    return folder


def write_inkml(path, texts):
    strokes = (stroke for line in page(texts) for stroke in line)
    traces = (", ".join(f"{x:.1f} {y:.1f}" for x, y, _ in stroke) for stroke in strokes)
    body = "".join(f"<trace>{trace}</trace>\n" for trace in traces)
    path.write_text(f'<ink xmlns="http://www.w3.org/2003/InkML">\n{body}</ink>\n')


def write_xopp(path, texts):
    strokes = (stroke[:, :2].ravel() / 20 for line in page(texts) for stroke in line)
    numbers = (" ".join(f"{value:.2f}" for value in stroke) for stroke in strokes)
    body = "".join(f'<stroke tool="pen" color="#000000ff" width="1.4">{xy}</stroke>\n' for xy in numbers)
    sheet = f'<page width="1190" height="842"><layer>\n{body}</layer></page>'
    path.write_bytes(gzip.compress(f'<?xml version="1.0"?>\n<xournal>{sheet}</xournal>\n'.encode()))
