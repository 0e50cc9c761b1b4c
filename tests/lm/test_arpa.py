import gzip
import random
import shutil
import subprocess

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.lm import arpa
from pyhwr.lm.arpa import read_arpa, write_arpa
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.scorer import load_scorer

CLEAN = """\\data\\
ngram 1=5
ngram 2=2

\\1-grams:
-2\t<unk>
-99\t<s>\t-0.5
-1\t</s>
-0.5\ta\t-0.25
-0.75\té

\\2-grams:
-0.125\t<s> a
-0.375\ta é

\\end\\
"""
CMU_PREAMBLE = (
    "Beginning of data mark: \\data\\\nngram 1=nr\n\n\\1-grams:\np_1 wd_1\n\nend of data mark: \\end\\\n\n"
)
FORMS = {
    "clean": CLEAN.encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "preamble": (CMU_PREAMBLE + CLEAN).encode(),
    "spaces": CLEAN.replace("\t", "  ").encode(),
    "padded counts": CLEAN.replace("ngram 1=5", "ngram  1=   5").encode(),
    "no blank lines": CLEAN.replace("\n\n", "\n").encode(),
    "more blank lines": CLEAN.replace("\n", "\n\n").encode(),
    "htk": CLEAN.replace("<s>", "!ENTER").replace("</s>", "!EXIT").replace("<unk>", "!!UNK").encode(),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "legacy code page": CLEAN.encode("cp1252"),
    "utf-16": CLEAN.encode("utf-16"),
    "empty top order": CLEAN.replace("2=2", "2=2\nngram 3=0").replace("\\end", "\\3-grams:\n\\end").encode(),
    "huge count": CLEAN.replace("2=2", "2=999999999999").encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "a model"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_scores(form, saved, capfd):
    scores = [score for score, _, _ in load_scorer(saved(FORMS[form])).full_scores("a é a x")]
    assert scores == [-0.125, -0.375, -0.5, -2.25, -1]
    assert not capfd.readouterr().err


def test_unigrams_only_and_no_unknown_word(saved):
    model = load_scorer(saved("\\data\\\nngram 1=2\n\\1-grams:\n-1 a\n-0.5 </s>\n\\end\\"))
    assert (model.score("a a"), model.score("x")) == (-2.5, -100.5)


def test_the_lower_part_of_a_model(saved):
    assert len(read_arpa(saved(CLEAN), max_order=1).orders) == 1
    assert load_scorer(saved(CLEAN), max_order=1).score("a é") == -2.25


def test_a_pruned_context_comes_back_with_its_backed_off_probability(saved):
    path = saved(
        CLEAN.replace("2=2", "2=2\nngram 3=1").replace("\\end", "\\3-grams:\n-0.0625\ta a a\n\n\\end")
    )
    assert [3, 3] in read_arpa(path).orders[1].ids.tolist()
    assert load_scorer(path).score("a a a", bos=False, eos=False) == -0.5 - 0.75 - 0.0625


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [("-0.125", "1e-6", "above 0"), ("a é", "<s> a", "listed again"), ("2=2", "2=3", "declares 3 2-grams")],
)
def test_what_is_mended_is_reported(old, new, warning, saved, caplog):
    assert "a" in load_scorer(saved(CLEAN.replace(old, new).replace("\t", " ")))
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\\end\\", "", "cut short"),
        ("\\data\\", "", "not an ARPA"),
        ("\\data\\", "iARPA\n\\data\\", "compile-lm"),
        ("a é", "a b", "not among the 1-grams"),
        ("a é", "a", "needs 3 or 4 fields"),
        ("-0.375", "-0,375", "'-0,375 a é' does not start with a number"),
        ("-0.375", "nan", "does not start with a number"),
        ("\\2-grams", "\\3-grams", "where 2-grams belong"),
    ],
)
def test_damage_is_named(old, new, message, saved):
    with pytest.raises(InputError, match=message):
        load_scorer(saved(CLEAN.replace(old, new)))


@pytest.mark.parametrize("name", ["lm.arpa", "lm.arpa.gz"])
def test_round_trip(name, tmp_path, monkeypatch):
    monkeypatch.setattr(arpa, "_BLOCK_BYTES", 100)
    monkeypatch.setattr(arpa, "_BLOCK_LINES", 7)
    chance = random.Random(0)
    model = estimate([chance.choices(["a", "%s", "1.5", "\\end\\", "x\xa0y"], k=6) for _ in range(30)], 4)
    write_arpa(model, tmp_path / name)
    assert ((tmp_path / name).read_bytes()[:2] == b"\x1f\x8b") == name.endswith(".gz")
    again = read_arpa(tmp_path / name)
    assert again.words == model.words
    for ours, theirs in zip(model.orders, again.orders, strict=True):
        assert (ours.ids == theirs.ids).all()
        np.testing.assert_allclose(
            [ours.log_prob, ours.backoff], [theirs.log_prob, theirs.backoff], rtol=1e-6
        )


@pytest.mark.parametrize(
    ("name", "sentence", "log_prob"),
    [
        ("srilm_digits.arpa", "one", -1.28864 - 0.3137834),
        ("srilm_unsorted_104.lm.gz", "go backward", -0.1249387 - 0.60206 - 0.30103),
        ("lmplz_toy0.arpa", "b a", -0.41574955 - 0.124077894 - 0.42082912),
        ("quicklm_turtle.lm", "", -0.2144 - 0.9129),
    ],
)
def test_files_of_other_toolkits(name, sentence, log_prob, samples):
    assert load_scorer(samples / "arpa" / name).score(sentence) == pytest.approx(log_prob)


def test_a_file_of_htk(samples):
    model = load_scorer(samples / "arpa/hlstats_timit_bigfn.arpa")
    assert model.score("zh y", bos=False, eos=False) - model.score(
        "zh", bos=False, eos=False
    ) == pytest.approx(-1.3661)


@pytest.mark.skipif(not shutil.which("build_binary"), reason="kenlm's build_binary is not on PATH")
def test_kenlm_binary(saved, tmp_path):
    subprocess.run(["build_binary", saved(CLEAN), tmp_path / "lm.bin"], check=True)
    assert load_scorer(tmp_path / "lm.bin").score("a é") == -1.5
    with pytest.raises(InputError, match="cannot list"):
        read_arpa(tmp_path / "lm.bin")


def test_fuzzing_finds_only_input_errors(saved):
    chance, refused = random.Random(0), 0
    for _ in range(300):
        content = bytearray(CLEAN.encode())
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(content))
            content[at : at + chance.randint(0, 6)] = chance.choice(
                [b"", b"\n", b"\t", b"9", b"e99", b"\xff", b"\\"]
            )
        try:
            load_scorer(saved(bytes(content))).score("a é x")
        except InputError:
            refused += 1
    assert 0 < refused < 300
