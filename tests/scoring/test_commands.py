import pytest


def write(path, text, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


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
    heading, _, *rows = [[cell.strip() for cell in row.split("|")[1:-1]] for row in outcome.out.splitlines()]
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
