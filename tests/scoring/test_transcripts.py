"""The forms that references come in, and scoring from Python."""

from pathlib import Path

import pytest

from pyhwr import InputError
from pyhwr.scoring.markdown import as_markdown
from pyhwr.scoring.public import compare, score
from pyhwr.scoring.transcripts import read_transcripts

REFERENCES = ["please bring the map", "we leave at noon", "no rain today"]
HYPOTHESES = ["please bring the mop", "me leave at noon", "no rain today"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(form, references=REFERENCES, hypotheses=HYPOTHESES):
    for name, texts in ("ref", references), ("hyp", hypotheses):
        Path(name).write_text("".join(form.format(text=text, n=n) for n, text in enumerate(texts)))


@pytest.mark.parametrize(
    "form",
    ["{text} (ann-00{n})\n", ";; note\r\n{text}(a_{n}) \r\n", "{text} (u{n} -1234)\n", "u{n} {text}\n"],
)
def test_sclites_form_is_scored_as_kaldis_is(pyhwr, form):
    write(form)
    outcome = pyhwr("compute-wer", "ref", "hyp")
    assert outcome.out.startswith("%WER 18.18 [ 2 / 11,") and not outcome.err
    assert "we me" in pyhwr("align-text", "ref", "hyp").out


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u1 so (laughs)\nu2 see (b)\n", {"u1": "so (laughs)", "u2": "see (b)"}),
        ("a so (laughs)\nb no (laughs)\n", {"a": "so (laughs)", "b": "no (laughs)"}),
        ("u1 in (1961)\nu2 in (1962)\n", {"u1": "in (1961)", "u2": "in (1962)"}),
        ("1961 was (a-1)\n(a-2)\n", {"a-1": "1961 was", "a-2": ""}),
    ],
)
def test_a_remark_in_brackets_is_no_key(text, expected):
    Path("ref").write_text(text)
    assert read_transcripts("ref") == expected


@pytest.mark.parametrize(
    ("last", "cause"), [("so it is", "line 3: lacks"), ("{ a / b } (u3)", "alternatives")]
)
def test_a_trn_file_that_cannot_be_scored_is_refused(last, cause):
    Path("ref").write_text(f"one (u1)\ntwo (u2)\n{last}\n")
    with pytest.raises(InputError, match=cause):
        read_transcripts("ref")


def test_lines_without_keys_are_noticed(pyhwr):
    write("{text}\n", hypotheses=REFERENCES)
    assert "seem to have no keys" in pyhwr("compute-wer", "ref", "hyp").err
    write("{text}\n", ["The cat", "The dog"])
    assert "seem to have no keys" in pyhwr("compute-wer", "ref", "hyp", ok=False).err


def test_too_few_writers_get_no_interval_and_characters_their_own_label(pyhwr):
    write("u{n} {text}\n", REFERENCES * 2, HYPOTHESES * 2)
    Path("utt2spk").write_text("".join(f"u{n} w{n % 2}\n" for n in range(6)))
    out = pyhwr("compute-wer-bootci", "--unit=chars", "--utt2spk=utt2spk", "ref", "hyp", "ref").out
    assert out.startswith("Set1: %CER 4.08 (2 writers are too few")
    assert "Conf Interval" not in out and "Probability" not in out


def test_python_gives_the_commands_figures(pyhwr):
    write("u{n} {text}\n", REFERENCES * 3, HYPOTHESES * 3)
    out = pyhwr("compute-wer-bootci", "ref", "hyp", "ref").out
    result, change = score(REFERENCES * 3, HYPOTHESES * 3), compare("ref", "hyp", Path("ref"))
    assert result == score("ref", read_transcripts("hyp")) and result[2:] == (6, 0, 0, 33)
    assert "18.18 95% Conf Interval [ {:.2f}, {:.2f} ]".format(*(100 * end for end in result.interval)) in out
    assert f"{100 * change.change:+.2f} 95%" in out and f"p = {change.p_value:.2g}" in out
    assert score(REFERENCES * 3, HYPOTHESES * 3, writers=[*"aab"] * 3).interval is None


@pytest.mark.parametrize(
    ("hypotheses", "options", "cause"),
    [
        (HYPOTHESES[:2], {}, "have 2 lines, and the references 3"),
        ([["a"], "b", "c"], {}, "line 1: expected a string"),
        (HYPOTHESES, {"unit": "letters"}, "words, chars"),
        (HYPOTHESES, {"writers": ["a"]}, "lack line 2"),
    ],
)
def test_mistakes_from_python_are_explained(hypotheses, options, cause):
    with pytest.raises(InputError, match=cause):
        score(REFERENCES, hypotheses, **options)


def test_cells_stay_text_in_markdown():
    markdown = pytest.importorskip("markdown_it").MarkdownIt("gfm-like", {"linkify": False})
    from lxml import html

    cells = ["|", "<b>", "*x*", "_x_", "a_b", "`x`", "[a](b)", "&amp;", "\\", "\\|", "~~x~~", "![a]"]
    page = html.fromstring(markdown.render(as_markdown([["name", "n"], *([cell, "1"] for cell in cells)], 1)))
    assert [row[0].text for row in page.iterfind(".//tbody/tr")] == cells
