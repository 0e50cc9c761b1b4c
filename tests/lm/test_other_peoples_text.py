from pathlib import Path

import pytest

from pyhwr.formats.keyed import read_symbols

CITY = "New\xa0York"
ARPA = f"""\\data\\
ngram 1=5
ngram 2=2

\\1-grams:
-2\t<unk>
-99\t<s>\t-0.5
-0.5\t</s>
-1\t{CITY}\t-0.5
-3\t\u3000\t-0.1

\\2-grams:
-0.25\t<s> {CITY}
-0.5\t{CITY} </s>

\\end\\
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_only_ascii_white_space_separates(pyhwr):
    Path("lm").write_text(ARPA)
    Path("text").write_text(f"{CITY}\n")
    assert "1 words, 0 unknown, log10 probability -0.750" in pyhwr("lm-perplexity", "lm", "text").out
    assert pyhwr("lm-vocab", "text", "-").out == f"{CITY}\n"
    Path("words").write_text(f"<eps> 0\n{CITY} 1\n\u3000 2\n")
    assert read_symbols("words") == ["<eps>", CITY, "\u3000"]
    assert pyhwr("sym2int", "words", "text").out == "1\n"
    Path("lat").write_text("k\n0 1 1\n1\n")
    assert pyhwr("lattice-best-path", "--word-symbol-table=words", "ark:lat").out == f"k {CITY}\n"


def test_marks_stay_marks(pyhwr):
    Path("text").write_text("<s> a <unk>, b </s>\n")
    assert pyhwr("tokenize", "text", "-").out == "<s> a <unk> , b </s>\n"
    assert pyhwr("tokenize", "--characters", "text", "-").out == "a <space> <unk> , <space> b\n"


@pytest.mark.parametrize(
    ("start", "named"), [(b"\xd6\xfd\xb2\x7e\6\0\0\0vector", "G.fst"), (b"\0B<Const\0\0", "G.carpa")]
)
def test_kaldis_binary_language_models_are_named(pyhwr, start, named):
    Path("G").write_bytes(start + bytes(40))
    Path("text").write_text("a\n")
    message = pyhwr("lm-perplexity", "G", "text", ok=False).err
    assert named in message and "ARPA" in message
