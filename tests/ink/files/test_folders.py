"""Which files of a folder are notes, and a reMarkable's own folder."""

import gzip
import pickle
import struct
import subprocess
import sys

import pytest

from pyhwr.base.errors import InputError
from pyhwr.base.walk import files_in
from pyhwr.ink.files.notes import find_notes, notes_in
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.files.source import NotInkError
from tests.ink.files import makers as m
from tests.ink.files.makers import A, B, Zip, packed, seen

NOTE = m.xournal([[(A, "")]])
OLD_A, NEW_B = m.rm_old([m.rm_stroke(A)]), m.rm_v6(m.rm_line(1, m.rm_stroke(B)))


def key(number):
    return f"{number:08}-0000-4000-8000-000000000000"


def entry(number, name, parent="", files=None, **more):
    metadata = {"visibleName": name, "parent": parent, "lastModified": "1700000000000"} | more
    return {
        f"{key(number)}{suffix}": content
        for suffix, content in {".metadata": metadata, ".content": {}, **(files or {})}.items()
    }


def first_firmware(*pages):
    content = b"reMarkable lines with selections and layers" + struct.pack("<I", len(pages))
    for points in pages:
        content += struct.pack("<IIIIIfI", 1, 1, 4, 0, 0, 2, len(points))
        content += b"".join(struct.pack("<5f", x, y, 1, 0, 0) for x, y in points)
    return content


PAGES = [
    {"id": "a", "idx": {"value": "bb"}},
    {"id": "z", "idx": {"value": "ba"}},
    {"id": "gone", "deleted": {"value": 1}},
]
LIBRARY = {
    **entry(1, "Work", type="CollectionType"),
    **entry(2, "Old", "trash", type="CollectionType"),
    **entry(
        3,
        "New: 1/2",
        key(1),
        {
            ".content": {"cPages": {"pages": PAGES}},
            "/a.rm": NEW_B,
            "/z.rm": OLD_A,
            "/gone.rm": OLD_A,
            ".thumbnails/a.png": m.png(),
            ".local": {},
        },
    ),
    **entry(
        4,
        "Listed",
        "",
        {".content": {"pages": ["z", "a"]}, "/a.rm": NEW_B, "/z.rm": OLD_A, "/z-metadata.json": {}},
    ),
    **entry(5, "Numbered", "", {"/10.rm": NEW_B, "/9.rm": OLD_A}),
    **entry(6, "../First", key(6), {".lines": first_firmware(A, B)}),
    **entry(7, "In an old folder", key(2), {"/a.rm": OLD_A}),
    **entry(8, "Deleted", "", {"/a.rm": OLD_A}, deleted=True),
    **entry(9, "A book", "", {".pdf": m.blank_pdf((9, 9))}),
}
NAMES = ["-First.rmdoc", "Listed.rmdoc", "Numbered.rmdoc", "Work/New: 1-2.rmdoc"]


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(packed(content))
    return find_notes(files_in(folder))


@pytest.mark.parametrize(
    ("top", "files"),
    [
        ("xochitl", {f"xochitl/{name}": content for name, content in LIBRARY.items()}),
        ("b.zip", {"b.zip": Zip({f"home/xochitl/{name}": content for name, content in LIBRARY.items()})}),
        (
            "b.tar.gz",
            {
                "b.tar.gz": gzip.compress(
                    m.tarred({f"./{name}": content for name, content in LIBRARY.items()})
                )
            },
        ),
    ],
    ids=["folder", "zip", "tar"],
)
def test_a_remarkable_of_any_firmware_gives_its_notebooks(tmp_path, top, files):
    notes, passed = write(tmp_path, files)
    assert [note.name for note in notes] == [tmp_path / top / name for name in NAMES]
    assert sorted(passed.values()) == ["in the trash", "in the trash", "no ink"]
    assert len({(note.path, note.member) for note in notes}) == len(set(notes)) == 4
    for note in pickle.loads(pickle.dumps(notes)):
        document = note.read()
        assert [seen(document, page) for page in range(len(document.pages))] == [[A], [B]]
        assert (document.title, note.modified, document.losses) == (note.name.stem, 1.7e9, ())


def test_a_notebook_changes_with_any_of_its_pages(tmp_path):
    notes, _ = write(tmp_path, LIBRARY)
    assert {tmp_path / key(4) / "a.rm", tmp_path / f"{key(4)}.metadata"} <= set(notes[1].files)
    assert find_notes(files_in(tmp_path / key(4)))[0] == [notes[1]]
    assert seen(notes_in(tmp_path / f"{key(4)}.metadata")[0][0].read()) == [A]


def test_a_backup_as_one_document_leaves_out_the_trash(read):
    assert len(read(Zip(LIBRARY)).pages) == 8


def test_one_notebook_in_an_archive_keeps_the_name_of_its_file(tmp_path):
    [note], _ = write(tmp_path, {"a.rmn": m.tarred(entry(1, "Other", "trash", {"/a.rm": OLD_A}))})
    assert note.name == tmp_path / "a.rmn" and seen(note.read()) == [A]
    assert read_ink(note.path).title == "Other"


def test_copies_and_exports_are_passed_over(tmp_path):
    pdf = m.blank_pdf((9, 9))
    kept = {"a.xopp": NOTE, "b.excalidraw.md": "", "a-2.pdf": pdf, "other/a.pdf": pdf, "c.svg": "<svg/>"}
    reasons = {
        **dict.fromkeys(["a.xopp~", "a.autosave.xopp", "a.xopp.bak", "~$slides.pptx"], "backup copy"),
        **dict.fromkeys(
            ["a.sync-conflict-20240101-1200-X.xopp", "a (conflicted copy 2024).xopp"], "backup copy"
        ),
        **dict.fromkeys(["a.pdf", "a.PDF", "a-1.svg", "a_annotated.pdf", "a.xopp.pdf"], "export of a note"),
        **dict.fromkeys(["b.excalidraw.svg", "b.excalidraw.dark.svg"], "export of a note"),
        **{"a.xopp.bg.pdf": "background of a note", "a.xopp.corrections.json": "corrections of a note"},
    }
    own = {"x.pdf": m.blank_pdf((9, 9), Creator="pyhwr"), "x.svg": '<svg data-generator="pyhwr"/>'}
    notes, passed = write(tmp_path, kept | dict.fromkeys(reasons, NOTE) | own)
    assert {note.path for note in notes} == {tmp_path / name for name in kept}
    assert passed == {
        tmp_path / name: why for name, why in (reasons | dict.fromkeys(own, "export by pyhwr")).items()
    }


@pytest.mark.parametrize(
    "content",
    [
        *(
            "[ ] milk",
            "# Monday\n[[Trip]]",
            "{{title}}",
            '{"theme": "dark"}',
            '{\n// a comment\n"a": 1}',
            "[]",
            "",
        ),
        *(
            '{"nodes": [{"x": 1, "y": 2}], "edges": []}',
            "<!DOCTYPE html><p>a<br>",
            "<config/>",
            "name,age\nBo,7\n",
            'plot x against y\n"as" Bo said\n',
        ),
        *(m.png(), Zip({"a.txt": "a"}), m.docx("<r><t>typed</t></r>"), m.blank_pdf((9, 9)), '["a", "b"]'),
    ],
    ids=lambda content: str(content)[:12],
)
def test_other_files_hold_no_ink(tmp_path, content):
    [note], _ = write(tmp_path, {"file": content})
    with pytest.raises(NotInkError):
        note.read()


@pytest.mark.parametrize(
    "content",
    [NOTE[:-20], packed(m.excalidraw(m.freedraw(A)))[:-9], gzip.compress(NOTE.encode())[:-9]],
    ids=["XML", "JSON", "gzip"],
)
def test_a_half_written_note_is_an_error(tmp_path, content):
    [note], _ = write(tmp_path, {"file": content})
    with pytest.raises(InputError) as caught:
        note.read()
    assert not isinstance(caught.value, NotInkError)


def test_finding_notes_loads_nothing_heavy():
    program = "import sys, pyhwr.ink.files.notes; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert not {"numpy", "lxml", "pikepdf"} & set(loaded.split())
