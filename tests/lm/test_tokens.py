import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyhwr.lm.text import characters, choose_vocabulary, cut_into_lines
from pyhwr.lm.tokens import (
    SPACE_TOKEN,
    detokenize,
    is_word,
    is_word_piece,
    join_characters,
    normalize_spacing,
    tokenize,
)

TEXT = st.text("ab1é .,'\"-()$ ", max_size=30)


@pytest.mark.parametrize(
    ("text", "tokens"),
    [
        ("Hello, world.", "Hello , world ."),
        ('"well-read"', '"￭ well ￭-￭ read ￭"'),
        ("it's (not) $3.50", "it's ( not ) $￭ 3 .￭ 50"),
        ("a - b", "a - b"),
        ("Größe", "Größe"),
    ],
)
def test_tokens_spell_the_text(text, tokens):
    assert tokenize(text) == tokens.split()
    assert detokenize(tokens.split()) == text


def test_loose_spacing_and_split_accents_are_mended():
    assert normalize_spacing("He 's  here , is n't  he\u0301 ?") == "He's here, isn't hé?"
    assert normalize_spacing("don ' t, in 't huis") == "don't, in 't huis"


@given(TEXT)
def test_only_spaces_change(text):
    assert "".join(normalize_spacing(text).split()) == "".join(text.split())
    assert tokenize(normalize_spacing(text)) == tokenize(text)
    assert join_characters(characters(text)) == normalize_spacing(text)


def test_word_pieces():
    pieces = ["O￭", "v￭", "i￭", "￭d"]
    assert detokenize(["by", *pieces, "."]) == "by Ovid."
    assert [is_word_piece(token) for token in [*pieces, "$￭"]] == [True, True, True, False, False]
    assert [is_word(token) for token in ["it's", "￭d", ","]] == [True, False, False]


def test_lines_are_cut_at_spaces_and_lose_nothing():
    sentences = ['She said "no, thanks" to a well-read man.', "He (twice) left."] * 100
    lines = list(cut_into_lines(map(tokenize, sentences), 6))
    assert " ".join(map(detokenize, lines)) == " ".join(sentences)
    assert 6 <= sum(map(len, lines)) / len(lines) < 8
    assert len({line[0] for line in lines}) > 6
    assert lines == list(cut_into_lines(map(tokenize, sentences), 6))

    lines = list(cut_into_lines(map(characters, sentences), 20, of_characters=True))
    assert " ".join(map(join_characters, lines)) == " ".join(sentences)
    assert not any(SPACE_TOKEN in (line[0], line[-1]) for line in lines)


def test_vocabulary_keeps_all_punctuation():
    sentences = [["b", "a", "c", "c", "<unk>", "￭-￭"], ["<s>", "."]]
    assert choose_vocabulary(sentences, 2) == ["c", ".", "a", "￭-￭"]
