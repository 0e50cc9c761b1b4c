import random
import re
import shutil
import subprocess
from collections import Counter
from functools import cache

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhwr.scoring.alignment import align
from pyhwr.scoring.errors import ErrorCounts, Unit, count_errors, split_units

WORDS = st.lists(st.sampled_from(["a", "b", "cc"]), max_size=6).map(tuple)


@cache
def every_alignment(reference, hypothesis):
    if not reference or not hypothesis:
        return {ErrorCounts(deletions=len(reference), insertions=len(hypothesis))}
    diagonal = ErrorCounts(hits=1) if reference[0] == hypothesis[0] else ErrorCounts(substitutions=1)
    return (
        {diagonal + rest for rest in every_alignment(reference[1:], hypothesis[1:])}
        | {ErrorCounts(deletions=1) + rest for rest in every_alignment(reference[1:], hypothesis)}
        | {ErrorCounts(insertions=1) + rest for rest in every_alignment(reference, hypothesis[1:])}
    )


@given(WORDS, WORDS)
def test_counts_are_those_of_the_best_of_all_alignments(reference, hypothesis):
    best = min(every_alignment(reference, hypothesis), key=lambda counts: (counts.errors, -counts.hits))
    assert count_errors(reference, hypothesis) == best


@given(WORDS, WORDS)
def test_an_alignment_spells_both_lines_and_has_their_counts(reference, hypothesis):
    steps = align(reference, hypothesis)
    assert tuple(a for a, _ in steps if a) == reference and tuple(b for _, b in steps if b) == hypothesis
    kinds = Counter(
        "hits" if a == b else "substitutions" if a and b else "deletions" if a else "insertions"
        for a, b in steps
    )
    assert ErrorCounts(**kinds) == count_errors(reference, hypothesis)


@pytest.mark.skipif(not shutil.which("sctk"), reason="needs NIST's sctk")
def test_counts_agree_with_sclite(tmp_path):
    rng = random.Random(1)
    words = [f"w{number}" for number in range(12)]
    references = [rng.choices(words, k=rng.randint(1, 9)) for _ in range(200)]
    hypotheses = [
        [
            new
            for word in line
            for new in ([word] if rng.random() < 0.7 else rng.choices(words, k=rng.randint(0, 2)))
        ]
        for line in references
    ]
    for name, lines in {"ref": references, "hyp": hypotheses}.items():
        (tmp_path / name).write_text("".join(f"{' '.join(x)} (s_{i:03})\n" for i, x in enumerate(lines)))
    command = "sctk sclite -r ref trn -h hyp trn -i spu_id -o pralign stdout"
    output = subprocess.run(command.split(), cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    theirs = [ErrorCounts(*map(int, found.split())) for found in re.findall(r"#I\) ([\d ]+)", output)]
    assert list(map(count_errors, references, hypotheses)) == theirs


@pytest.mark.parametrize(
    ("unit", "expected"),
    [
        (Unit.words, ["\"It's", "well-read,", "é'"]),
        (Unit.alnum_words, ["It's", "well", "read"]),
        (Unit.chars, list("\"It's well-read, é'")),
    ],
)
def test_units(unit, expected):
    assert split_units(" \"It's \t well-read, e\u0301' ", unit) == expected


def test_rates():
    counts = ErrorCounts(hits=2, substitutions=1, deletions=1, insertions=3)
    assert (counts.error_rate, counts.accuracy, counts.recognition_rate) == (1.25, -0.25, 0.5)
    assert (ErrorCounts().error_rate, ErrorCounts(insertions=2).error_rate) == (0, 2)
