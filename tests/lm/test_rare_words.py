import string

import numpy as np
import pytest

from pyhwr import InputError
from pyhwr.lm.kneser_ney import estimate
from pyhwr.lm.lookup import log_probs
from pyhwr.lm.ngram import BEGIN
from pyhwr.lm.rare_words import read_word_list, with_rare_words

TEXT = ["der Hund sieht den Baum", "der Baum sieht nichts", "den Hund sieht der Mann", "das Haus und das Tor"]
LM = estimate([line.split() for line in TEXT], 3)


def extended(listed=None, loanwords=None):
    return with_rare_words(LM, string.ascii_letters, listed or {}, loanwords or {})


def test_every_history_still_sums_to_one():
    lm = extended({"hund": 9, "katze": 3}, {"cache": 0.1})
    words = [number for number, word in enumerate(lm.words) if word != BEGIN]
    for history in [(), ("der",), ("der", "Hund"), ("cache",), ("katze", "sieht")]:
        ids = np.array([[*map(lm.words.index, history), word] for word in words], np.int32)
        assert (10 ** log_probs(lm, ids)).sum() == pytest.approx(1, abs=1e-4)


def test_a_listed_word_takes_its_usual_case_and_a_new_one_may_be_a_noun():
    new = set(extended({"hund": 9, "katze": 3, "Ulm": 1}).words) - set(extended().words)
    assert new == {"katze", "Katze", "Ulm"}


def test_common_words_get_their_other_cases_and_unwritable_words_stay_out():
    words = set(extended({"чай": 5}, {"cache": 0.1}).words)
    assert {"Sieht", "SIEHT", "cache"} <= words and "чай" not in words


@pytest.mark.parametrize(
    "text",
    [
        "tür 3\nhaus 1\n",
        "tür\t3\r\n\r\nhaus\r\n",
        "My words of 2026\nword;count\ntür;3\n;\nhaus;1\n",
        '"word","count"\n"tür","3"\n"haus","1"\n',
    ],
)
def test_a_word_list_reads_as_it_is_saved(tmp_path, text):
    (tmp_path / "list").write_text(text, "utf-16")
    assert read_word_list(tmp_path / "list") == {"tür": 3, "haus": 1}


@pytest.mark.parametrize(
    ("text", "cause"), [("\n", "lists no words"), ("a 1\nb c d\n", "'b c d' is not a word")]
)
def test_other_text_is_no_word_list(tmp_path, text, cause):
    (tmp_path / "list").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_word_list(tmp_path / "list")
