"""Language packs, on two made-up languages whose words can be told apart by their letters alone."""

import json
import random
from dataclasses import replace

import numpy as np
import pytest

from pyhwr import InputError, Recognizer
from pyhwr.cli.main import run
from pyhwr.decoder.decoder import Decoder
from pyhwr.decoder.grammar import character_loop
from pyhwr.decoder.options import SearchOptions
from pyhwr.hmm.topology import Topology
from pyhwr.ink.files.read import from_arrays
from pyhwr.ink.synthetic import synthesize
from pyhwr.lattice.algorithms import best_path
from pyhwr.lm.notes import split_elisions, tokenized
from pyhwr.reader.bundle import Bundle, load_bundle, load_fragments, save_bundle
from pyhwr.reader.detection import Detector, free_text
from pyhwr.reader.documents import DocumentReader
from pyhwr.reader.language import load_pack
from pyhwr.reader.rescoring import PageRescorer
from pyhwr.reader.tuning import Tuning
from tests.reader.test_recognizer import FIXTURES, page, write_csv

WORDS = {"aa": "mako tuno lemi sato bame kuno nemu talo", "bb": "frish grend splid thrum dring brast shrep"}
MIXED = ["mako tuno lemi sato", "frish grend splid thrum", "bame kuno talo", "12 35"]


def sentences(code, count=1200):
    chance = random.Random(0)
    return "".join(" ".join(chance.choices(WORDS[code].split(), k=6)) + ".\n" for _ in range(count))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """`aa.pack` and `bb.pack` as a user makes them, and `two.hwr` with both."""
    folder, shipped = tmp_path_factory.mktemp("my languages"), load_bundle()
    small = load_bundle(FIXTURES / "version1.hwr").packs[0]
    start = Bundle(shipped.decoded_model, (replace(small, search=shipped.search),), shipped.tuning)
    save_bundle(start, folder / "start.hwr", [*"0123456789", "12", "35"] * 20)
    for code in WORDS:
        (text := folder / f"{code}.txt").write_text(sentences(code), "utf-16")
        assert (
            run(["make-language", f"--model={folder}/start.hwr", code, str(text), f"{folder}/{code}.pack"])
            == 0
        )
    packs = tuple(load_pack(folder / f"{code}.pack") for code in WORDS)
    save_bundle(replace(start, packs=packs), folder / "two.hwr")
    return folder


def test_each_line_is_read_in_its_own_language_and_numbers_follow_the_page(folder):
    result = Recognizer(folder / "two.hwr").recognize(page(MIXED))
    assert [line.text for line in result.lines] == MIXED
    assert [line.language for line in result.lines] == ["aa", "bb", "aa", "aa"]


def test_only_the_languages_in_use_are_loaded(folder):
    reader = DocumentReader(folder / "two.hwr")
    reader.read(from_arrays(page([MIXED[1], "dring brast shrep"])), "the ink")
    assert list(reader.lines.decoders._built) == ["bb"]


def test_a_language_can_be_fixed_by_its_code_or_given_as_a_file(pyhwr, folder, tmp_path):
    ink = write_csv(tmp_path / "ink.csv", page(MIXED[:2]))
    for options in (["--model", folder / "two.hwr", "--language=BB"], ["--language", folder / "bb.pack"]):
        lines = json.loads(pyhwr("recognize", "--format=json", *options, ink).out)["lines"]
        assert [line["language"] for line in lines] == ["bb", "bb"] and lines[1]["text"] == MIXED[1]


def test_a_new_pack_has_the_main_language_s_words_and_weights_and_those_of_its_list(pyhwr, folder, tmp_path):
    bundle = load_bundle(folder / "two.hwr")
    packs = bundle.packs[0], replace(bundle.packs[1], unknown_cost=9.0)
    save_bundle(replace(bundle, packs=packs), tmp_path / "model.hwr", ["12"])
    (tmp_path / "list").write_text("sprunk 7\n")
    options = "--model", tmp_path / "model.hwr", "--word-list", tmp_path / "list"
    pyhwr("make-language", *options, "cc", folder / "bb.txt", tmp_path / "pack")
    pack = load_pack(tmp_path / "pack")
    assert {"frish", "mako", "sprunk"} <= set(pack.models().words.words)
    assert pack.unknown_cost == packs[0].unknown_cost


def test_an_unknown_language_is_refused_with_the_known_ones(folder):
    with pytest.raises(InputError, match=r"no language 'xx'\. It has aa, bb\."):
        Recognizer(folder / "two.hwr", language="aa,xx")


@pytest.mark.parametrize(
    ("code", "text", "cause"),
    [
        ("aa", "only a few words\n", "has 4 words"),
        ("ru", "это текст на другом языке\n" * 2000, "cannot write, such as"),
        ("no code", "", "not a language code"),
    ],
    ids=["small", "script", "code"],
)
def test_text_that_cannot_make_a_pack_is_refused_by_its_cause(pyhwr, tmp_path, code, text, cause):
    (tmp_path / "text").write_text(text)
    assert cause in pyhwr("make-language", code, tmp_path / "text", tmp_path / "pack", ok=False).err
    assert not (tmp_path / "pack").exists()


def test_a_neural_lm_leaves_alone_a_language_that_it_does_not_know(folder):
    class KnowsOne:
        def __init__(self):
            self.seen = set()

        def costs(self, context, texts):
            if " " in texts[0].strip():
                self.seen.update(texts[0].split())
            return np.array([5.0 if text.strip() in WORDS["aa"] else 20.0 for text in texts])

    reader, model = DocumentReader(folder / "two.hwr"), KnowsOne()
    reader.rescorer = PageRescorer(model, reader.bundle.packs[0])
    reader.read(from_arrays(page(MIXED[:3])), "the ink")
    assert model.seen & set(WORDS["aa"].split()) and not model.seen & set(WORDS["bb"].split())


def test_a_recogniser_keeps_its_tuned_numbers_and_its_fragments(folder, tmp_path):
    bundle = load_bundle(folder / "two.hwr")
    tuning = Tuning("several", runs_on=0.5, neural=replace(bundle.tuning.neural, beam=3.0))
    packs = (bundle.packs[0], replace(bundle.packs[1], unknown_cost=7.0, prior=0.25))
    save_bundle(replace(bundle, tuning=tuning, packs=packs), tmp_path / "new.hwr", ["→", "5 €"])
    stored = load_bundle(tmp_path / "new.hwr")
    assert stored.tuning == tuning and (stored.packs[1].unknown_cost, stored.packs[1].prior) == (7.0, 0.25)
    assert stored.packs[1].models().words.words == packs[1].models().words.words
    assert load_fragments(tmp_path / "new.hwr") == ["→", "5 €"]


def test_the_other_lines_of_a_page_decide_for_a_line_that_could_be_either(folder):
    detector = Detector(load_bundle(folder / "two.hwr").packs, Tuning())
    assert {each.language for each in detector.candidates(["xyz"])[0]} == {"aa", "bb"}
    for code, words in WORDS.items():
        assert detector.candidates([words] * 40 + ["xyz"])[-1] == ((code, 0),)


def test_a_language_that_the_page_lacks_is_tried_only_where_the_letters_favour_it(folder):
    packs, texts = load_bundle(folder / "two.hwr").packs, [WORDS["aa"]] * 3 + ["xyz"]
    assert len(Detector(packs, Tuning(language_lead=-9)).candidates(texts)[-1]) == 2
    assert Detector(packs, Tuning()).candidates(texts)[-1] == (("aa", 0),)
    assert len(Detector(packs, Tuning()).candidates([WORDS["bb"], *texts])[-1]) == 2


@pytest.mark.parametrize("seed", range(5))
def test_the_free_text_is_that_of_the_decoders_character_loop(seed):
    rng = np.random.default_rng(seed)
    topology = Topology(("a", "b", "c"), np.array([2, 1, 3]), rng.uniform(0.2, 0.8, 6))
    scores, wide = rng.normal(0, 2, (30, 6)).astype(np.float32), SearchOptions(1.0, beam=1000)
    decoder = Decoder(topology, character_loop(topology.characters), wide)
    lattice = decoder.decode(scores)
    assert free_text(scores, topology) == decoder.grammar.spell(
        lattice.words_on(best_path(lattice, wide.scales))
    )


@pytest.mark.parametrize(
    ("code", "lines"),
    [
        ("de", ["wir gehen heute nach Hause", "das Wetter ist nicht gut"]),
        ("es", ["los perros comen en la casa", "pero hoy no hay comida"]),
        ("fr", ["nous allons chez vous ce soir", "il ne fait pas beau"]),
        ("it", ["questo libro costa molto", "non sono ancora arrivati"]),
        ("nl", ["wij gaan vandaag naar huis", "het weer is niet goed"]),
        ("pt", ["eu tenho uma casa muito boa", "ela quer falar com ele"]),
    ],
)
def test_the_shipped_model_knows_a_language_by_its_letters(code, lines):
    reader = DocumentReader().lines
    found = reader.candidates([reader.score(synthesize(text, seed=3)) for text in lines])
    assert [candidates[0].language for candidates in found] == [code, code]


def test_a_prefix_before_many_words_becomes_a_token():
    words = [first + second for first in "aeiou" for second in "bcdfghklmnprst"]
    lines, lost = tokenized([*(f"l’{word}" for word in words), "aujourd'hui", "π"], "'abcdefghijklmnoprstu")
    split_elisions([lines])
    assert lines[0] == ["l", "￭'￭", "ab"] and lines[-1] == ["aujourd'hui"] and lost == {"π": 1}
