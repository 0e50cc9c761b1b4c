import shutil

import pytest

from pyhwr.formats.codecs import MATRIX
from pyhwr.formats.keyed import read_keyed
from pyhwr.formats.tables import read_table

SESSION = (
    '<?xml version="1.0" encoding="ISO-8859-1"?>\n<WhiteboardCaptureSession>{}</WhiteboardCaptureSession>'
)
STROKE = '<StrokeSet><Stroke><Point x="{}" y="2" time="1"/><Point x="9" y="4" time="2"/></Stroke></StrokeSet>'
TRANSCRIPTS = {
    "a01-000u": "one  two\r\nthe café\r\nbroken %%%% bone\r\nno ink\r\ncut short",
    "b01-001": "by a short id",
    "c01-002z": "no page",
    "d01-003": "second validation set",
    "e01-004": "kept back",
}
INK = ["a01-000u-01", "a01-000u-02", "a01-000u-03", "b01-001-01", "c01-002z-01", "d01-003-01", "z01-000z-01"]
LISTS = {
    "trainset": "a01-000u b01-001",
    "testset_v": "c01-002z",
    "testset_t": "d01-003",
    "testset_f": "e01-004",
}


@pytest.fixture
def downloads(tmp_path):
    files = {f"ink/{line}.xml": SESSION.format(STROKE.format(x)) for x, line in enumerate(INK)}
    files["ink/a01-000u-05.xml"] = SESSION.format(STROKE)[:120]
    files["ink/._a01-000u-01.xml"] = "\0\5"
    for form, text in TRANSCRIPTS.items():
        files[f"text/{form}.txt"] = f"OCR:\r\n\r\nthe prompt\r\n\r\nCSR: \r\n\r\n{text}\r\n"
    for form, writer in {"a01-000u": "10118", "b01-001": "13", "d01-003": "10002"}.items():
        files[f"pages/{form}/strokesz.xml"] = SESSION.format(f'<Form id="{form}" writerID="{writer}"/>')
    for name, forms in LISTS.items():
        files[f"lists/{name}.txt"] = "".join(f" {form}\n" for form in forms.split())
    for name, content in files.items():
        path = tmp_path / "my corpus" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode("latin-1"))
    return tmp_path / "my corpus"


def test_sets_keys_and_what_is_left_out(pyhwr, downloads, tmp_path):
    data = tmp_path / "my data"
    said = pyhwr("prepare-iamondb", downloads, data).err
    assert read_keyed(data / "train/text") == {
        "00013-b01-001-01": "by a short id",
        "10118-a01-000u-01": "one two",
        "10118-a01-000u-02": "the café",
    }
    ink = dict(read_table(f"scp:{data}/train/ink.scp", MATRIX))
    assert ink["10118-a01-000u-02"].tolist() == [[0, 1, -2, 1], [0, 9, -4, 2]]
    assert read_keyed(data / "valid1/utt2spk") == {"u0002-c01-002z-01": "u0002"}
    assert read_keyed(data / "left_out.log") == {
        "a01-000u-03": "transcript marked as illegible",
        "a01-000u-04": "transcript without ink",
        "a01-000u-05": "unreadable ink",
        "e01-004-01": "transcript without ink",
        "z01-000z-01": "ink without a transcript",
    }
    assert "transcript without ink × 2" in said
    assert read_keyed(data / "all_transcripts.txt")["e01-004-01"] == "kept back"
    assert "test set's ink is not in" in said and not (data / "test").exists()
    for name in ("train", "valid1", "valid2"):
        pyhwr("validate-data-dir", data / name)


def test_the_test_set_is_prepared_when_it_is_there(pyhwr, downloads, tmp_path):
    shutil.copy(downloads / "ink/a01-000u-01.xml", downloads / "E01-004-01.XML")
    pyhwr("prepare-iamondb", downloads, tmp_path / "data")
    assert read_keyed(tmp_path / "data/test/text") == {"u0004-e01-004-01": "kept back"}


@pytest.mark.parametrize(("kind", "keep_folders"), [("gztar", False), ("zip", False), ("gztar", True)])
def test_archives_give_what_folders_give(pyhwr, downloads, tmp_path, kind, keep_folders):
    def prepared():
        pyhwr("prepare-iamondb", downloads, tmp_path / "data")
        return {path: path.read_bytes() for path in (tmp_path / "data").rglob("*") if path.is_file()}

    unpacked = prepared()
    shutil.rmtree(tmp_path / "data")
    for number, folder in enumerate(list(downloads.iterdir())):
        shutil.make_archive(downloads / f"download ({number})", kind, folder)
        if not keep_folders:
            shutil.rmtree(folder)
    assert prepared() == unpacked


def test_an_archive_cut_short(pyhwr, downloads, tmp_path):
    shutil.make_archive(downloads / "lines", "gztar", downloads / "ink")
    archive = downloads / "lines.tar.gz"
    archive.write_bytes(archive.read_bytes()[:-150])
    assert (
        "lines.tar.gz: the archive is damaged"
        in pyhwr("prepare-iamondb", downloads, tmp_path / "d", ok=False).err
    )
    assert not list((tmp_path / "d").iterdir())


def test_a_missing_download_is_named(pyhwr, downloads, tmp_path):
    shutil.rmtree(downloads / "pages")
    said = pyhwr("prepare-iamondb", downloads, tmp_path / "data", ok=False).err
    assert "no pages with writer ids" in said and "original-xml-part.tar.gz" in said


def test_the_off_line_database_is_recognised(pyhwr, tmp_path):
    (tmp_path / "a01-000u.xml").write_text('<form id="a01-000u" writer-id="000"><handwritten-part/></form>')
    said = pyhwr("prepare-iamondb", tmp_path, tmp_path / "data", ok=False).err
    assert "off-line IAM database" in said and "lineStrokes-all.tar.gz" in said


def test_a_subset_is_spread_over_the_writers(pyhwr, tiny_corpus, tmp_path):
    said = pyhwr("prepare-iamondb", "--train-lines=6", "--test-lines=100", tiny_corpus, tmp_path).err
    assert "train: 6 lines by 6 writers" in said and "valid1: 19 lines" in said
