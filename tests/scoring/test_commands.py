import pytest
from lxml import html

from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.ink.ink import Ink


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def cells(table):
    heading, _, *rows = [[cell.strip() for cell in row.split("|")[1:-1]] for row in table.splitlines()]
    return heading, rows


@pytest.fixture
def ref(tmp_path):
    return write(tmp_path / "ref", "a the cat sat\nb on it.\nc\n")


def test_compute_wer_prints_kaldi_and_htk_lines(pyhwr, ref, tmp_path):
    hyp = write(tmp_path / "my hyp", "c oh\r\nb on it.\r\na the hat\r\nextra line\r\n", "utf-16")
    assert pyhwr("compute-wer", "--text", f"ark:{ref}", hyp).out.splitlines() == [
        "%WER 60.00 [ 3 / 5, 1 ins, 1 del, 1 sub ]",
        "%SER 66.67 [ 2 / 3 ]",
        "Scored 3 sentences, 0 not present in hyp.",
        "%CER 41.18 [ 7 / 17, 2 ins, 4 del, 1 sub ]",
        "WORD: %Corr=60.00, Acc=40.00 [H=3, D=1, S=1, I=1, N=5]",
    ]


def test_the_three_modes(pyhwr, ref, tmp_path):
    hyp = write(tmp_path / "hyp", "a\nc\n")
    assert "no hypothesis for b" in pyhwr("compute-wer", ref, hyp, ok=False).err
    present = pyhwr("compute-wer", "--mode=present", ref, hyp).out
    assert "[ 3 / 3, 0 ins, 3 del, 0 sub ] [PARTIAL]" in present
    assert "Scored 2 sentences, 1 not present in hyp." in present
    assert "[ 5 / 5, 0 ins, 5 del, 0 sub ]" in pyhwr("compute-wer", "--mode=all", ref, hyp).out


def test_nothing_to_divide_by(pyhwr, ref, tmp_path):
    blank = write(tmp_path / "blank", "z\n")
    assert pyhwr("compute-wer", blank, blank).out.startswith("%WER 0.00 [ 0 / 0,")
    assert "no line to score" in pyhwr("compute-wer", "--mode=present", ref, blank, ok=False).err


def test_an_overlong_line_is_refused(pyhwr, tmp_path):
    long = write(tmp_path / "long", "a " + "x" * 20_001)
    assert "limit of 20,000" in pyhwr("compute-wer", long, long, ok=False).err


def test_results_scores_each_task_in_its_own_way(pyhwr, tmp_path):
    write(tmp_path / "data/valid1/text", "a one, two\nb three\n")
    write(tmp_path / "data/valid2/text", "c abcdefg\n")
    write(tmp_path / "data/my_set/text", "d unused\n")
    write(tmp_path / "exp/gmm/decode_valid1_chars/hyp.txt", "a one, two\n")
    write(tmp_path / "exp/gmm/decode_valid2_chars/hyp.txt", "c abcdefg\n")
    write(tmp_path / "exp/gmm/decode_valid1_closed_trigram/hyp.txt", "a one two!\nb a three\n")
    write(tmp_path / "exp/map/decode_my_set_open_20k/hyp.txt", "d one two\n")
    write(tmp_path / "exp/map/decode_my_set_open_20k/ref.txt", "d one, two\n")
    outcome = pyhwr("results", tmp_path)
    heading, rows = cells(outcome.out)
    assert heading[5:] == ["char acc", "word acc", "word rate", "CER", "WER"]
    assert rows == [
        ["gmm", "chars", "valid1", "2", "1", "61.54", "", "", "", ""],
        ["gmm", "chars", "valid2", "1", "0", "100.00", "", "", "", ""],
        ["gmm", "chars", "valid1+valid2", "3", "1", "75.00", "", "", "", ""],
        ["gmm", "closed_trigram", "valid1", "2", "0", "", "66.67", "100.00", "", ""],
        ["map", "open_20k", "my_set", "1", "0", "", "", "", "12.50", "50.00"],
    ]
    assert "1 of 2 lines are missing" in outcome.err


def test_results_of_a_folder_without_decodes(pyhwr, tmp_path):
    assert "holds no exp/SYSTEM" in pyhwr("results", tmp_path, ok=False).err


def test_confusions(pyhwr, tmp_path):
    ref, hyp = write(tmp_path / "ref", "a eel sea\nb ee\n"), write(tmp_path / "hyp", "a lel:sea\nb le\n")
    assert cells(pyhwr("count-confusions", "--top=2", ref, hyp).out)[1] == [
        ["e", "l", "2", "40.00"],
        ["<space>", ":", "1", "100.00"],
    ]
    assert cells(pyhwr("count-confusions", "--pairs=e:l,,:x", ref, hyp).out)[1] == [
        ["e", "l", "2", "40.00"],
        ["l", "e", "0", "0.00"],
        [",", "x", "0", ""],
        ["x", ",", "0", ""],
    ]
    assert "such as e:l" in pyhwr("count-confusions", "--pairs=e-l", ref, hyp, ok=False).err


def test_a_gain_of_one_writer_is_significant_by_lines_but_not_by_writers(pyhwr, tmp_path):
    keys = [f"{writer}-{line}" for writer in "abcd" for line in range(20)]
    ref = write(tmp_path / "ref", "".join(f"{key} x y\n" for key in keys))
    worse = write(tmp_path / "hyp", "".join(f"{key} x {'z' if key < 'b' else 'y'}\n" for key in keys))
    writers = write(tmp_path / "utt2spk", "".join(f"{key} {key[0]}\n" for key in keys))
    lines = pyhwr("compute-wer-bootci", ref, worse, ref).out.splitlines()
    assert lines[0].startswith("Set1: %WER 12.50 95% Conf Interval [ 7.")
    assert lines[1:3] == [
        "Set2: %WER 0.00 95% Conf Interval [ 0.00, 0.00 ]",
        "Probability of Set2 improving Set1: 100.00",
    ]
    assert lines[3].startswith("Set2 - Set1: -12.50") and lines[4].endswith("80 lines: p = 0.0001")
    assert "4 writers: p = 1" in pyhwr("compute-wer-bootci", f"--utt2spk={writers}", ref, worse, ref).out
    write(writers, "a-0 a\n")
    assert "no writer for a-1" in pyhwr("compute-wer-bootci", f"--utt2spk={writers}", ref, ref, ok=False).err


def test_the_report_stands_alone_and_keeps_text_as_text(pyhwr, tmp_path):
    text, read = 'a < b & "c"', "<script>x</script>"
    ink = Ink.from_strokes([[[0, 0], [1, 2]]])
    write_ink_dir(
        tmp_path / "data/test", [InkLine("<i>-1", "<i>", text, ink), InkLine("w-1", "w", "fine", ink)]
    )
    write(tmp_path / "exp/base/decode_test_open/hyp.txt", f"<i>-1 {read}\nw-1 fine\n")
    write(tmp_path / "exp/new<b>/decode_test_open/hyp.txt", f"<i>-1 {text}\nw-1 fine\n")
    pyhwr("report", tmp_path)
    page = html.parse(tmp_path / "report.html").getroot()
    assert not page.xpath("//script | //i | //*[@src or @href]")
    [line] = page.find_class("line")
    assert [div.text_content()[8:] for div in line.find_class("text")] == [text, read]
    assert line.xpath(".//svg/path")
    rows = [[cell.text_content() for cell in row] for row in page.iter("tr")]
    assert ["<i>", "1", "100.00", ""] in rows
    assert ["new<b>", "open", "test", "words", "-83.33"] in [row[:5] for row in rows]

    (tmp_path / "data/test/ink.ark").unlink()
    assert "without their ink" in pyhwr("report", tmp_path, tmp_path / "other.html").err
    assert "systems are base, new<b>" in pyhwr("report", "--baseline=gmm", tmp_path, ok=False).err
