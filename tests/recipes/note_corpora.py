"""Synthetic ink in the layouts of the notebooks, the Vietnamese lines and the signs; text for two packs."""

import json
import lzma
import random
import sys
import tarfile

import numpy as np

from pyhwr.ink.synthetic import synthesize
from tests.recipes.shell import ROOT, run

LINES = ["we should meet again", "call the bank today", "x = 2"]
WORDS = {"de": "wir gehen über die alte Brücke und sehen uns", "vi": "tôi và bạn đi học với nhau"}


def deltas(strokes):
    points = (np.rint(stroke * [100, -100]).astype(int) for stroke in strokes)
    return [np.diff(stroke, axis=0, prepend=0).ravel().tolist() for stroke in points]


def write_records(path, records):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(lzma.compress("".join(f"{json.dumps(record)}\n" for record in records).encode()))


def notebook_page(writer, seed):
    strokes, lines = [], []
    for row, text in enumerate(LINES):
        own = [stroke - [0, 6 * row] for stroke in synthesize(text, seed=seed + row).strokes]
        lines.append(
            {"strokes": list(range(len(strokes), len(strokes) + len(own))), "kind": "text", "text": text}
        )
        strokes += own
    lines.append({"strokes": [0], "kind": "unusable"})
    return {"writer": writer, "page": 0, "language": "en", "lines": lines, "deltas": deltas(strokes)}


def formula(symbols, latex=None, writer="w1"):
    traces, groups = [], ""
    for place, symbol in enumerate(symbols):
        own = [stroke * [100, -100] + [300 * place, 0] for stroke in synthesize(symbol).strokes]
        views = "".join(f'<traceView traceDataRef="{len(traces) + n}"/>' for n in range(len(own)))
        groups += f'<traceGroup><annotation type="truth">{symbol}</annotation>{views}</traceGroup>'
        traces += [",".join(f"{x:.0f} {y:.0f}" for x, y in stroke) for stroke in own]
    return (
        '<ink xmlns="http://www.w3.org/2003/InkML">'
        f'<annotation type="truth">${latex or symbols}$</annotation>'
        f'<annotation type="writer">{writer}</annotation>'
        + "".join(f'<trace id="{n}">{points}</trace>' for n, points in enumerate(traces))
        + f'<traceGroup><annotation type="truth">Segmentation</annotation>{groups}</traceGroup></ink>'
    )


def write_note_corpora(root):
    """Gives the recipe's options."""
    for seed, name in enumerate(["train", "valid"]):
        write_records(root / f"notebooks/{name}.jsonl.xz", [notebook_page(f"w{seed}", 10 * seed)])
    (pages := root / "notebooks/pages").mkdir()
    strokes = [(stroke * [1, -1]).tolist() for stroke in synthesize(LINES[0], seed=5).strokes]
    (pages / "a.json").write_text(json.dumps(strokes))
    (pages / "PAGES.tsv").write_text(
        f"file\tpage\tlanguage\tkind\ttranscript\na.json\t0\ten\tprose\t{LINES[0]}\n"
    )

    for seed, name in enumerate(["train", "valid", "test"]):
        ink = [*synthesize("va", seed=seed).strokes, np.array([[1.4, 1.8], [1.8, 1.4]])]
        write_records(
            root / f"accents/vnondb_{name}.jsonl.xz", [{"writer": name, "text": "và", "deltas": deltas(ink)}]
        )

    arrow = [[0, 0, 90, 0], [70, -20, 20, 20, -20, 20]]
    write_records(root / "signs/detexify.jsonl.xz", [{"text": "\\rightarrow", "deltas": arrow}])
    alpha = deltas(synthesize("a").strokes)
    write_records(root / "signs/omniglot_greek.jsonl.xz", [{"writer": "1", "text": "α", "deltas": alpha}])
    formulas = {"train/1": formula("1+2"), "test2014/4": formula("3/4", r"\frac{3}{4}")}
    formulas |= {f"train/{n}": formula(f"1/{n}", rf"\frac{{1}}{{{n}}}", f"w{n}") for n in (2, 3)}
    with tarfile.open(root / "signs/crohme.tar.xz", "w:xz") as archive:
        for name, content in formulas.items():
            (root / "formula").write_text(content)
            archive.add(root / "formula", f"{name}.inkml")

    chance = random.Random(0)
    for code, words in WORDS.items():
        (folder := root / "languages" / code).mkdir(parents=True)
        lines = (" ".join(chance.choices(words.split(), k=7)) for _ in range(800))
        (folder / "text.txt").write_text("".join(f"{line}\n" for line in lines))
    (root / "languages/vi/word-counts.xz").write_bytes(lzma.compress("tôi 900\nkhông 600\n".encode()))
    return [
        part for name in ("notebooks", "accents", "signs", "languages") for part in (f"--{name}", root / name)
    ]


def prepared_notes(root):
    """The data directories that the recipes take as --notes."""
    write_note_corpora(root)
    folders = (root / name for name in ("notebooks", "accents", "signs", "notes"))
    run(sys.executable, ROOT / "local/english/prepare_notes.py", *folders)
    return root / "notes"
