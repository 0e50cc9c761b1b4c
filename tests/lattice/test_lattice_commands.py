from pathlib import Path

import pytest
from lxml import etree

TABLE = "--word-symbol-table=words.txt"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("words.txt").write_text("<eps> 0\nthe 1\ncat 2\n$<cot>$ 3\n. 4\n")
    Path("lat").write_text("k\n0 1 1 1,10,5_6\n1 2 2 1,30,7\n1 2 3 3,20,8\n2 3 4 1,0,9\n3\n")
    for name, cat in ("old", -1), ("new", -9):
        Path(name).write_text(f"\\data\\\nngram 1=3\n\\1-grams:\n-1 the\n{cat} cat\n-1 </s>\n\\end\\\n")


def test_best_path(pyhwr):
    assert pyhwr("lattice-best-path", "ark:lat").out == "k 1 3 4 \n"
    assert pyhwr("lattice-best-path", "--lm-scale=10", "ark:lat", "ark,t:-", "ark,t:ali").out == "k 1 2 4 \n"
    assert Path("ali").read_text() == "k 5 6 7 9 \n"
    assert (
        pyhwr("lattice-best-path", TABLE, "--acoustic-scale=0.1", "--detokenize", "ark:lat").out
        == "k the cat.\n"
    )


def test_kaldis_best_paths(pyhwr, samples):
    digits = samples / "kaldi/digits"
    outcome = pyhwr(
        "lattice-best-path", "--acoustic-scale=0.1", f"ark:gunzip -c '{digits}/lat.1.gz'|", "ark,t:-"
    )
    assert outcome.out == (digits / "10.tra").read_text()


def test_htks_lattices_survive_kaldis_form(pyhwr, samples):
    name = f"slf:{samples}/htk/slf/ami_134168_134318.lat.gz"
    pyhwr("lattice-copy", "--write-symbol-table=made.txt", name, "ark:ami")
    through_kaldi = pyhwr("lattice-best-path", "--word-symbol-table=made.txt", "--lm-scale=14", "ark:ami")
    assert through_kaldi.out == pyhwr("lattice-best-path", name).out == "AMI-3E0501_u3005_134168_134318 OH\n"


def test_an_slf_headers_scales_are_the_defaults(pyhwr):
    pyhwr("lattice-copy", TABLE, "--lm-scale=10", "ark:lat", "slf:out")
    assert pyhwr("lattice-best-path", "slf:out").out == "k the cat .\n"
    assert pyhwr("lattice-best-path", "--lm-scale=1", "slf:out/k.slf").out == "k the $<cot>$ .\n"
    from_header = pyhwr("lattice-to-ctm-conf", "slf:out", "-").out
    assert from_header == pyhwr("lattice-to-ctm-conf", TABLE, "--acoustic-scale=0.1", "ark:lat", "-").out
    assert from_header == "k 1 0.00 0.02 the 1.0\nk 1 0.02 0.01 cat 0.731\nk 1 0.03 0.01 . 1.0\n"
    assert "--write-symbol-table" in pyhwr("lattice-copy", "slf:out", "ark:back", ok=False).err
    assert not Path("back").exists()


def test_ids_pass_through_slf_without_a_table(pyhwr):
    Path("ids").write_text("k\n0 1 70\n1 2 5\n2\n")
    pyhwr("lattice-copy", "ark:ids", "slf:out.slf")
    pyhwr("lattice-copy", "slf:out.slf", "ark:back")
    assert pyhwr("lattice-best-path", "ark:back").out == "k 70 5 \n"


def test_nbest_and_prune(pyhwr):
    pyhwr("lattice-to-nbest", "--n=5", "ark:lat", "ark:best")
    assert pyhwr("lattice-best-path", "ark:best").out == "k-1 1 3 4 \nk-2 1 2 4 \n"
    assert "Kept 4 of 5" in pyhwr("lattice-prune", "--beam=7.9", "ark:lat", "ark:pruned").err
    assert "Kept 5 of 5" in pyhwr("lattice-prune", "--beam=8", "ark:lat", "ark:pruned").err


@pytest.mark.parametrize(
    ("reference", "options", "counts"),
    [
        ("1 2", [], "1 / 2, 1 ins, 0 del, 0 sub"),
        ("1 2", [TABLE], "1 / 2, 1 ins, 0 del, 0 sub"),
        ("a the cat .", [TABLE], "1 / 4, 0 ins, 1 del, 0 sub"),
        ("the cat .", [TABLE, "--beam=1"], "1 / 3, 0 ins, 0 del, 1 sub"),
        ('the "cat"', [TABLE, "--tokenize", "--ignore-punctuation"], "0 / 2, 0 ins, 0 del, 0 sub"),
    ],
)
def test_oracle(reference, options, counts, pyhwr):
    Path("text").write_text(f"k {reference}\n")
    assert counts in pyhwr("lattice-oracle", *options, "ark:lat", "ark:text").out


def test_rescoring_in_one_call_or_two(pyhwr):
    pyhwr("lattice-lmrescore", TABLE, "--lm-scale=-1", "ark:lat", "old", "ark:bare")
    pyhwr("lattice-lmrescore", TABLE, "ark:bare", "new", "ark,t:two")
    warning = pyhwr("lattice-lmrescore", TABLE, "--old-lm=old", "ark:lat", "new", "ark,t:one").err
    assert "lacks 2 of the lattices' words" in warning
    assert "-100" in warning
    for name in "one", "two":
        assert "\t2\t19.420" in Path(name).read_text()  # 1 + 8 ln 10
    replaced = pyhwr("lattice-lmrescore", TABLE, "--keep-graph-cost=false", "ark:lat", "new", "ark,t:-")
    assert "\t2\t20.723" in replaced.out  # 9 ln 10


def test_pictures_and_openfst_text(pyhwr):
    pyhwr("lattice-copy", TABLE, "ark:lat", "svg:pictures")
    assert {"the", "cat", "$<cot>$"} <= set(etree.parse("pictures/k.svg").getroot().itertext())
    assert pyhwr("lattice-copy", "--acoustic-scale=0.1", "ark:lat", "fst:-").out.startswith("0\t1\t1\t1\t2\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lattice-best-path", "lat"], "ark:lat"),
        (["lattice-best-path", "--lm-scale=nan", "ark:lat"], "scales"),
        (["lattice-best-path", "ark:/dev/null"], "no lattices"),
        (["lattice-best-path", "slf:lat"], "name=value"),
        (["lattice-copy", "ark:cat lat; echo; cat lat |", "fst:x.txt"], "Name a folder"),
        (["lattice-lmrescore", "ark:lat", "new", "ark:x"], "--word-symbol-table"),
        (["lattice-oracle", TABLE, "ark:lat", "words.txt"], "no reference for it"),
    ],
)
def test_mistakes_are_explained(arguments, message, pyhwr):
    assert message in pyhwr(*arguments, ok=False).err
