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
