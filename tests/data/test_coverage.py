import pytest

from pyhwr.data.coverage import Passages
from pyhwr.lm.tokens import detokenize, tokenize

HELD_OUT = ["The boat leaves at noon, and we", "should meet on it", "the beach", "map"]


@pytest.mark.parametrize(
    ("line", "left"),
    [
        ("So the BOAT leaves at noon and we go.", ["So", "go."]),
        ("boat leaves at noon and", []),
        ("the boat leaves at dawn", ["the boat leaves at dawn"]),
        ("We should meet on it!", ["We"]),
        ("The beach.", []),
        ("on the beach", ["on the beach"]),
        ("map", ["map"]),
    ],
)
def test_passages_are_cut_wherever_the_lines_break(line, left):
    assert list(map(detokenize, Passages(map(tokenize, HELD_OUT)).cut_from(tokenize(line)))) == left


@pytest.fixture
def sets(tmp_path):
    texts = {
        "train": "a we bought a boat\nb we sold a hat\n",
        "test": "c We bought a boat.\nd we sold ź hat\n",
    }
    for name, text in texts.items():
        (tmp_path / name).mkdir()
        (tmp_path / name / "text").write_text(text, encoding="utf-8")
    return tmp_path / "train", tmp_path / "test"


def test_the_coverage_of_a_test_set(pyhwr, tmp_path, sets):
    words = ["<unk>", "</s>", "we", "sold", "a", "hat"]
    rows = "".join(f"-1 {word}\n" for word in words)
    (tmp_path / "lm").write_text(
        f"\\data\\\nngram 1=7\n\n\\1-grams:\n-99 <s>\n{rows}\n\\end\\\n".replace("-1 ", "-1\t")
    )
    row = pyhwr("text-coverage", tmp_path / "lm", *sets).out.splitlines()[-1]
    # We, bought, boat and ź are 4 of 8 words; W, the stop and ź are 3 of 30 characters.
    assert [cell.strip() for cell in row.split("|")[1:-1]] == [
        "test",
        "2",
        "50.0",
        "50.0",
        "10.0",
        "10.0",
        ". W ź",
    ]


def test_text_that_is_all_held_out_is_refused(pyhwr, tmp_path, sets):
    (tmp_path / "tokens").write_text("we bought a boat\n")
    option = f"--transcripts={sets[1] / 'text'}"
    assert "with --text" in pyhwr("lm-hold-out", option, tmp_path / "tokens", "-", ok=False).err
    (tmp_path / "more").write_text("a red boat\n")
    assert pyhwr("lm-hold-out", option, tmp_path / "tokens", tmp_path / "more", "-").out == "a red boat\n"
