"""Files that real apps saved."""

import csv

import pytest

from pyhwr.base.errors import InputError
from pyhwr.ink.files.read import read_ink

NAMES = {"saber": "Saber", "uim": "UIM", "supernote": "Supernote"}


def test_every_file_is_read_or_refused_by_name(notes, caplog):
    with (notes / "PAGES.tsv").open() as table:
        last_rows = {
            row["file"]: row for row in csv.DictReader(table, delimiter="\t", quoting=csv.QUOTE_NONE)
        }
    for name, row in last_rows.items():
        if name.partition("/")[0] in NAMES:
            with pytest.raises(InputError, match=f": is .*{NAMES[name.partition('/')[0]]}"):
                read_ink(notes / name)
        else:
            document = read_ink(notes / name)
            assert document.pages[int(row["page"])].ink.num_strokes and document.y_axis == "down", name
    assert len(last_rows) > 30 and not caplog.text
