"""The outputs of every real note page, as other programs see them."""

import csv
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest

from pyhwr import Recognizer, save
from pyhwr.apps.export.markdown import to_markdown
from pyhwr.apps.export.pdf.document import to_pdf
from pyhwr.apps.export.sheets import sheets
from pyhwr.ink.files.read import read_ink
from tests.apps.export.readers import as_parsed, markdown_blocks, overlap, pdf_pages


def letters(blocks):
    """Of parsed blocks, without what marks a page, a line's end or a divided word."""
    kept = [block for block in blocks if block[0] not in ("hr", "html_block")]
    return re.sub(r"<hardbreak>|[-\s]", "", "".join(str(block[-1]) for block in kept))


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="Poppler's tools are not on PATH")
def test_the_pdf_and_the_markdown_have_what_was_read(notes, tmp_path):
    with (notes / "PAGES.tsv").open(encoding="utf-8", newline="") as table:
        rows = list(csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE))
    recognizer = Recognizer()
    for path in dict.fromkeys(notes / row["file"] for row in rows if row["kind"] != "other-format"):
        result = recognizer.recognize(path)
        save(result, path, tmp_path / "note.md", overwrite=True)
        blocks = markdown_blocks(to_markdown(replace(result, typed=())))
        assert letters(blocks) == letters(as_parsed(result.blocks)), path

        # Without the page's other contents, all the text is the handwriting's.
        document = read_ink(path, result.y_axis)
        bare = tuple(replace(page, contents=()) for page in document.pages)
        document = replace(document, pages=bare, original=None)
        (tmp_path / "note.pdf").write_bytes(to_pdf(result, document, "").content)
        pages = zip(pdf_pages(tmp_path / "note.pdf"), sheets(document, result), strict=True)
        for number, ((_, found), sheet) in enumerate(pages):
            words = [word for line in result.lines if line.page == number for word in line.words]
            assert [text for text, _ in found] == [word.text for word in words], path
            inks = sheet.boxes([word.box for word in words])
            shares = [overlap(box, ink) for (_, box), ink in zip(found, inks, strict=True)]
            assert np.min(shares, initial=1) > 0.3, path
