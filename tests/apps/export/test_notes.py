"""The outputs of every real note page, as other programs see them."""

import csv
import shutil

import numpy as np
import pytest

from pyhwr import Recognizer, save
from pyhwr.apps.export.sheets import sheets
from pyhwr.ink.files.read import read_ink
from tests.apps.export.readers import as_parsed, markdown_blocks, overlap, pdf_pages


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler's tools are not on PATH")
def test_the_pdf_and_the_markdown_have_what_was_read(notes, tmp_path):
    with (notes / "PAGES.tsv").open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
    recognizer = Recognizer()
    for path in dict.fromkeys(notes / row["file"] for row in rows if row["kind"] != "other-format"):
        result = recognizer.recognize(path)
        save(result, path, tmp_path / "note.md")
        blocks = markdown_blocks((tmp_path / "note.md").read_text("utf-8"))
        assert [block for block in blocks if block[0] != "image"] == as_parsed(result.blocks), path

        save(result, path, tmp_path / "note.pdf")
        pages = zip(
            pdf_pages(tmp_path / "note.pdf"), sheets(read_ink(path, result.y_axis), result), strict=True
        )
        for number, ((_, found), sheet) in enumerate(pages):
            words = [word for line in result.lines if line.page == number for word in line.words]
            assert [text for text, _ in found] == [word.text for word in words], path
            inks = sheet.boxes([word.box for word in words])
            shares = [overlap(box, ink) for (_, box), ink in zip(found, inks, strict=True)]
            assert np.min(shares, initial=1) > 0.3, path
