"""Matching, on pages whose text is known."""

import random

import pytest

from pyhwr import Line, Word
from pyhwr.apps.index.matching import Looseness, PlacedPage, Text, hits_in
from pyhwr.apps.index.postings import IndexedPage, Posting
from pyhwr.apps.index.terms import parse_query
from pyhwr.apps.index.texts import corrected_page, plain_postings, typed_page
from pyhwr.reader.result import TypedBlock


def text_of(*pages, kind="handwriting"):
    placed = [
        PlacedPage(n, 0, typed_page([TypedBlock(page, n, (0, 0, 1, 1))])) for n, page in enumerate(pages)
    ]
    return Text("a", placed, kind)


def found(query, *pages, **loose):
    texts = [text_of(*pages), text_of("Paris trip", kind="name")]
    return [(hit.page, hit.read_as) for hit in hits_in(texts, parse_query(query), 0.2, Looseness(**loose))]


@pytest.mark.parametrize("seed", range(5))
def test_a_phrase_is_found_wherever_lines_and_pages_end(seed):
    rng = random.Random(seed)
    pages = [rng.choices("abc", k=rng.randrange(5)) for _ in range(12)]
    words = [(number, word) for number, page in enumerate(pages) for word in page]
    texts = ["".join(word + rng.choice(" \n") for word in page) for page in pages]
    for phrase in ("a", "a b", "c a b"):
        size = len(phrase.split())
        starts = [n for n in range(len(words)) if [w for _, w in words[n : n + size]] == phrase.split()]
        assert found(phrase, *texts) == [(words[n][0], phrase) for n in starts]


def test_a_hit_over_a_pages_end_has_a_box_on_each():
    [hit] = text_of("so\nthe govern-", "ment fell").hits(parse_query("the government"), 0.2)
    assert (hit.page, hit.line, hit.pages, hit.text) == (0, 1, (0, 1), "the govern-\nment fell")


@pytest.mark.parametrize(
    ("plain", "written"),
    [
        ("duong", "Đường"),
        ("strasse", "Straße"),
        ("oeuvre", "œuvre"),
        ("ano", "an\u0303o"),
        ("λογοσ", "λόγος"),
    ],
)
def test_accents_do_not_count(plain, written):
    assert found(plain, written) == [(0, written)] and found(written, plain) == [(0, plain)]


@pytest.mark.parametrize(
    ("query", "option", "hits"),
    [
        ("organis", "prefix", [(0, "organisations")]),
        ("two org", "prefix", [(0, "two organisations")]),
        ("encription", "near", [(1, "encryption")]),
        ("boxes", "near", [(1, "box")]),
        ("organisation", "near", [(0, "organisations")]),
        ("1988", "near", []),
        ("fox", "near", []),
        ("box encryption", "all_words", [(1, "box"), (1, "encryption")]),
        ("box organisations", "all_words", []),
        ("paris box", "all_words", [(1, "box")]),
        ("trip", "all_words", [(0, "trip")]),
    ],
)
def test_looser_matches_are_found_only_on_request(query, option, hits):
    pages = "two organisations in 1987", "encryption of a box"
    assert found(query, *pages) == [] and found(query, *pages, **{option: True}) == hits


def test_a_correction_replaces_what_its_ink_might_say_and_keeps_the_rest():
    words = [
        w._replace(strokes=(n,)) for n, w in enumerate(text_of("we shout meet").pages[0].indexed.words())
    ]
    page = IndexedPage.of(
        [*plain_postings(words), Posting("shoot", 1, 2, 0.4), Posting("meat", 2, 3, 0.3)], words
    )
    written = [("we", 0.9, 10), ("shall", 1.0, 11), ("not", 1.0, 11), ("meet", 0.7, 12)]
    line = Line("", tuple(Word(text, sure, (0, 0, 1, 1), (n,)) for text, sure, n in written), (), 0)
    text = Text("a", [PlacedPage(0, 10, corrected_page(page, [line], 10))])
    scores = {
        q: [hit.score for hit in text.hits(parse_query(q), 0)] for q in ("shall not meat", "shout", "shoot")
    }
    assert scores == {"shall not meat": [0.3], "shout": [], "shoot": []}
