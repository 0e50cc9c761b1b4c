import shutil

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.data.transcribed import read_ink_dir
from pyhwr.ink.files.read import read_ink
from pyhwr.ink.files.unipen import parse_unipen
from tests.data.unipen_files import add_file, make_release

INK = ".PEN_DOWN\n1 1\n2 2\n3 3\n.PEN_UP\n.PEN_DOWN\n4 4\n5 5\n.PEN_UP\n9 9\n.PEN_DOWN\n6 6\n7 7\n8 8\n"


def segments(folder, text, name="a.dat"):
    (folder / name).write_text(f".VERSION 1.0\n{text}")
    return parse_unipen((folder / name).read_bytes(), folder / name)[1]


@pytest.mark.parametrize(
    "ranges, xs",
    [
        ("0", [[1, 2, 3]]),
        ("1-3", [[4, 5], [6, 7, 8]]),  # an empty block is no component, and a pen-up one is no ink
        ("0,3", [[1, 2, 3], [6, 7, 8]]),
        ("0:1-3:1", [[2, 3], [4, 5], [6, 7]]),
        ("3:1-3:1", [[7]]),
    ],
)
def test_ranges(tmp_path, ranges, xs):
    [segment] = segments(tmp_path, f'.SEGMENT WORD {ranges} OK "x"\n{INK}')
    assert [stroke[:, 0].tolist() for stroke in segment.strokes] == xs


def test_components_are_counted_again_in_each_set(tmp_path):
    first, second = segments(
        tmp_path, f'{INK}.SEGMENT A 0 ? "a"\n.START_SET\n.SEGMENT A 0 ? "b"\n.PEN_DOWN\n7 3\n'
    )
    assert len(first.strokes[0]) == 3 and second.strokes[0].tolist() == [[7, 3]]


def test_columns_and_resolutions(tmp_path):
    head = ".COORD T P Y X\n.X_POINTS_PER_INCH 254\n.Y_POINTS_PER_MM 20\n"
    [segment] = segments(tmp_path, f'{head}.SEGMENT A 0 ? "a"\n.PEN_DOWN\n5 99 8 3\n')
    np.testing.assert_allclose(segment.strokes[0], [[3, 4, 5]])


@pytest.mark.parametrize(
    "written, label", [(r'"\"a\\"', '"a\\'), ('"say "hi""', 'say "hi"'), ('"a\n b"', "a b")]
)
def test_labels(tmp_path, written, label):
    assert segments(tmp_path, f".SEGMENT A 0 OK {written}\n{INK}")[0].label == label


@pytest.mark.parametrize(
    "text, cause",
    [
        (".INCLUDE lost.dat\n", "lost.dat is missing"),
        (".INCLUDE a.dat\n", "circular"),
        (".INCLUDE ../outside.dat\n", "outside"),
        (".INCLUDE link.dat\n", "(outside|missing)"),
        (f'.SEGMENT A 2-4 OK "a"\n{INK}', "past the ink"),
        (f'.SEGMENT A 0:1-0:9 OK "a"\n{INK}', "past a component"),
        (f'.SEGMENT A 0 OK "a\n{INK}', "no closing quote"),
        (".PEN_DOWN\n1 2 3\n", "Check .COORD"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, text, cause):
    (folder := tmp_path / "release").mkdir()
    (tmp_path / "outside.dat").write_text(INK)
    (folder / "link.dat").symlink_to(tmp_path / "outside.dat")
    with pytest.raises(InputError, match=f"a.dat: .*{cause}"):
        segments(folder, text)


def test_each_outermost_segment_is_a_page(tmp_path):
    labels = '.SEGMENT WORD 0-1 OK "ab"\n.SEGMENT CHARACTER 0 OK "a"\n.SEGMENT WORD 3 OK "c"\n'
    (tmp_path / "a.dat").write_text(f".VERSION 1.0\n{labels}{INK}")
    document = read_ink(tmp_path / "a.dat")
    assert [page.ink.num_strokes for page in document.pages] == [2, 1] and document.text == "ab\nc"
    assert document.pages[1].ink.xy[:, 1].tolist() == [6, 7, 8]  # y grows upward


def test_recognize_reads_a_file(pyhwr, tmp_path):
    path = add_file(tmp_path, 8, "apa", "anna", ["we should meet again", "the people think that"])
    assert pyhwr("recognize", path).out == "we should meet again\nthe people think that\n"


@pytest.mark.parametrize("packed", [False, True])
def test_the_release_becomes_sets_and_a_bad_file_is_left_out(pyhwr, tmp_path, packed):
    corpus = make_release(tmp_path / "my release" / "train_r01_v07").parent
    bad = add_file(corpus / "train_r01_v07", 7, "apa", "carl", ["no"])
    bad.write_text(bad.read_text().replace("7carl", "lost"))
    marked = add_file(corpus / "train_r01_v07", 7, "apa", "dora", ["bad"])
    marked.write_text(marked.read_text().replace(" OK ", " BAD "))
    if packed:
        corpus = shutil.make_archive(tmp_path / "release", "gztar", corpus)
    assert "carl.dat: its include" in pyhwr("prepare-unipen", corpus, tmp_path / "data").err
    names = [
        f"{name}_{task}" for name in ("train", "valid", "test") for task in ("lines", "words", "characters")
    ]
    assert {path.name for path in (tmp_path / "data").iterdir()} == {
        *names,
        "test_lines_unseen_labs",
        "left_out.log",
    }
    for name in names:
        pyhwr("validate-data-dir", "--no-feats", tmp_path / "data" / name)
    words, lines = (list(read_ink_dir(tmp_path / "data" / name)) for name in ("train_words", "train_lines"))
    assert [word.text for word in words] == ["hill", "think", "the", "people"]
    assert words[0].writer == lines[0].writer and "anna" not in words[0].key
    assert len((tmp_path / "data/left_out.log").read_text().splitlines()) == 2


def test_another_folder_is_refused(pyhwr, tmp_path):
    assert "train_r01_v07" in pyhwr("prepare-unipen", tmp_path, tmp_path / "data", ok=False).err
