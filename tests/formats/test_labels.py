import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhwr.base.errors import InputError
from pyhwr.formats.ctm import read_ctm, write_ctm
from pyhwr.formats.htk_strings import FIELD, quote, unquote
from pyhwr.formats.mlf import Label, read_mlf, write_mlf

NAMES = st.text(" .\"'\\/*1-e<é￭\n", min_size=1, max_size=5) | st.sampled_from(["///", "*/a.lab", "#!MLF!#"])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("labels") / "file"


def parse(path, body, level=1):
    path.write_text(f"#!MLF!#\n{body}")
    return read_mlf(path, level)


def test_handwriting_labels_survive(pyhwr, path):
    text = "a . 1961 's \" é \\ plain\nempty\n"
    path.write_text(text)
    mlf = pyhwr("text-to-mlf", path).out
    assert mlf.split("\n")[2:10] == ['"."', '"1961"', '"\'s"', r'"\""', r"\303\251", r"\\", "plain", "."]
    path.write_text(mlf)
    assert pyhwr("mlf-to-text", path).out == text


@given(st.lists(NAMES, max_size=6), st.booleans())
def test_any_label_survives(path, names, timed):
    labels = [Label(name, 0, 100, -1.5e-7) if timed else Label(name) for name in names]
    write_mlf(path, {"a.1": labels})
    assert read_mlf(path) == {"a.1": labels}
    assert [unquote(field) for field in FIELD.findall(" ".join(map(quote, names)))] == names


def test_labels_as_other_programs_write_them(path):
    found = parse(
        path, '"C:\\lab\\a.rec"\n1961\n\'s\n"\n\'"q\'\n\\351\n0 5 .\n\n5 9 1961 -2.5\n.\n#!MLF!#\n"b"\n.'
    )
    names = [Label(name) for name in ("1961", "'s", '"', '"q', "é")]
    assert found == {"a": [*names, Label(".", 0, 5), Label("1961", 5, 9, -2.5)], "b": []}


def test_levels_and_alternatives(path, caplog):
    body = '"*/a.rec"\n0 2 i -1 it -3\n2 5 t -2\n5 9 a -4 a\n///\n0 9 x\n.\n'
    assert [label.name for label in parse(path, body)["a"]] == ["i", "t", "a"]
    assert "alternatives" in caplog.text and "--level" in caplog.text
    assert parse(path, body, 2) == {"a": [Label("it", 0, 5, -3), Label("a", 5, 9)]}
    with pytest.raises(InputError, match="no labels at level 3"):
        parse(path, body, 3)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ('"*/a.lab"\nx\n', "cut short"),
        ('"*/a.lab"\nx\n"*/b.lab"\ny\n.\n', "line 4: the entry of a does not end"),
        ('"*/a.lab"\nx\n.\n.\n', "line 5: .* is a label"),
        ('"1/a.lab"\n.\n"2/a.lab"\n.\n', "occurs twice"),
        ('"*" -> "labels"\n', "folder"),
        ('"*/a*.lab"\n.\n', "no single file"),
        ('"*/a.lab"\n1 2\n.\n', "no label"),
    ],
)
def test_bad_mlf(path, body, cause):
    with pytest.raises(InputError, match=cause):
        parse(path, body)


def test_ctm_survives_an_mlf(pyhwr, path):
    ctm = "a 1 0.00 0.29 1961 0.5\na 1 0.29 0.0125 . 1.0\nb 1 100.07 0.01 é\n"
    path.write_text(f";; a comment\n{ctm}")
    mlf = pyhwr("ctm-to-mlf", path).out
    assert '2900000 3025000 "." 1.0\n' in mlf
    path.write_text(mlf)
    assert pyhwr("mlf-to-ctm", path).out == ctm


@pytest.mark.parametrize("line", ["a 1 0,5 1 x", "a 1 0 -1 x", "a 1 nan 1 x", "a 1 0 1", "a", "a 2 0 1 x"])
def test_bad_ctm(path, line):
    path.write_text(f"a 1 0 1 x\n{line}\n")
    with pytest.raises(InputError, match="line 2"):
        read_ctm(path)


def test_ctm_needs_times(path):
    with pytest.raises(InputError, match="key a: the label x needs a start"):
        write_ctm(path, {"a": [Label("x")]})


def test_files_that_htk_wrote(pyhwr, samples):
    reference, output = (samples / f"htk/mlf/pizza_{name}.mlf" for name in ("testwords", "recout"))
    assert pyhwr("mlf-to-text", reference).out.startswith("test1 NO THATS ALL\n")
    assert read_mlf(reference).keys() == read_mlf(output).keys()
    assert pyhwr("mlf-to-ctm", output).out.startswith("test1 1 0.09 0.69 NO\n")
