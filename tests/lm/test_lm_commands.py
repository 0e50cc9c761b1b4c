import gzip

import pytest


def test_from_text_to_perplexity(pyhwr, tmp_path):
    text, tokens, vocab, lm = (tmp_path / name for name in ["my text", "tokens.gz", "vocab", "lm.gz"])
    text.write_text("k1 The cat, the dog.\r\nk2\r\n\r\nk3 The café.\r\n", encoding="utf-16")
    pyhwr("tokenize", "--keyed=true", text, tokens)
    assert gzip.decompress(tokens.read_bytes()).decode() == "The cat , the dog .\nThe café .\n"
    pyhwr("lm-vocab", "--size=2", tokens, vocab)
    assert vocab.read_text().split() == [".", "The", ",", "café"]
    assert "7 1-grams" in pyhwr("lm-train", "--order=2", f"--vocab={vocab}", tokens, lm).err
    assert "2 sentences, 9 words, 3 unknown" in pyhwr("lm-perplexity", lm, tokens).out


def test_characters(pyhwr, tmp_path):
    (tmp_path / "text").write_text("I  am .")
    assert pyhwr("tokenize", "--characters", tmp_path / "text", "-").out == "I <space> a m .\n"


def test_perplexity_counts_sentence_ends(pyhwr, tmp_path):
    (tmp_path / "lm").write_text("\\data\\\nngram 1=3\n\\1-grams:\n-1 a\n-3 </s>\n-5 <unk>\n\\end\\")
    (tmp_path / "text").write_text("<s> a b </s>\n")
    assert pyhwr("lm-perplexity", tmp_path / "lm", tmp_path / "text").out.startswith(
        "perplexity 1000.000 (100.000 "
    )


@pytest.mark.parametrize(
    "command", [["tokenize"], ["lm-vocab"], ["lm-train"], ["lm-train", "--min-counts=x"]]
)
def test_nothing_is_written_for_bad_input(command, pyhwr, tmp_path):
    (tmp_path / "empty").write_text("\n")
    assert "ERROR" in pyhwr(*command, tmp_path / "empty", tmp_path / "out", ok=False).err
    assert not (tmp_path / "out").exists()


def test_mixing_models_of_two_texts(pyhwr, tmp_path, monkeypatch):
    from pyhwr.lm.arpa import read_arpa

    monkeypatch.chdir(tmp_path)
    texts = {"a": "the cat sat\nthe cat ran\n", "b": "a dog ran far\na dog sat\n"}
    for order, (name, text) in enumerate(texts.items(), 2):
        (tmp_path / name).write_text(text * 5)
        words = sorted(set("".join(texts.values()).split()), reverse=name == "a")
        (tmp_path / "vocab").write_text("\n".join(words))
        pyhwr("lm-train", f"--order={order}", "--vocab=vocab", name, f"{name}.arpa")
    (tmp_path / "held").write_text(texts["a"] * 4 + texts["b"])

    def perplexity(*options):
        pyhwr("lm-mix", *options, "-o", "mixed.arpa")
        return float(pyhwr("lm-perplexity", "mixed.arpa", "held").out.split()[1])

    both = "a.arpa", "b.arpa"
    alone = float(pyhwr("lm-perplexity", "a.arpa", "held").out.split()[1])
    assert perplexity("a.arpa") == pytest.approx(alone, rel=1e-3)
    assert perplexity("--weight=1e12", "--weight=1e-12", *both) == pytest.approx(alone, rel=1e-3)
    assert perplexity("--tune=held", *both) < perplexity(*both) < alone
    perplexity("--max-ngrams=4", *both)
    assert 0 < sum(len(ngrams.ids) for ngrams in read_arpa("mixed.arpa").orders[1:]) <= 4

    pyhwr("lm-train", "a", "own.arpa")
    assert "same --vocab" in pyhwr("lm-mix", "own.arpa", "b.arpa", "-o", "c", ok=False).err
    assert "each of the 2" in pyhwr("lm-mix", "--weight=1", *both, "-o", "c", ok=False).err
