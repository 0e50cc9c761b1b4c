import json
import os
import random
import shutil
import subprocess
import sys

import numpy as np
import pytest

from pyhwr.base.errors import InputError
from pyhwr.lm.neural import NeuralLm
from tests.recipes.corpus import write_inkml


def plain_cost(tokenizer, model, text):
    """The definition, with no tree and no cache."""
    import torch

    tokens = [0, *tokenizer(text.removesuffix(" "), split_special_tokens=True)["input_ids"]]
    with torch.no_grad():
        chances = model(torch.tensor([tokens])).logits[0].double().softmax(-1).numpy()
    gaps = [n for n in range(len(tokenizer)) if not n or tokenizer.decode([n])[0].isspace()]
    cost = -sum(np.log(chances[place, token]) for place, token in enumerate(tokens[1:]))
    return cost - (np.log(chances[-1, gaps].sum()) if text.endswith(" ") else 0)


@pytest.mark.parametrize(
    ("kind", "reads_trees"),
    [("llama", True), ("gpt2", True), ("bloom", False), ("gpt_neo", True), ("mistral", True)],
)
def test_costs_are_those_of_each_text_alone(tmp_path, kind, reads_trees):
    transformers = pytest.importorskip("transformers", reason="make torch installs it")
    from tests.lm.tiny_neural import write_model

    lm, chance = NeuralLm(write_model(tmp_path, kind)), random.Random(0)
    assert lm.reads_trees == reads_trees
    tokenizer = transformers.AutoTokenizer.from_pretrained(tmp_path)
    model = transformers.AutoModelForCausalLM.from_pretrained(tmp_path).eval()
    context = ""
    for line in range(9):
        words = ["the", "cat", "cot,", "<e>"]
        texts = [" ".join(chance.choices(words, k=chance.randint(1, 3))) + " " * (n % 2) for n in range(6)]
        expected = np.array([plain_cost(tokenizer, model, context + text) for text in texts])
        costs = lm.costs(context, texts)
        np.testing.assert_allclose(costs - costs[0], expected - expected[0], atol=1e-3)
        context = "" if line % 3 == 2 else f"{context}{chance.choice(texts).strip()} "
    assert np.isfinite(lm.costs("map " * 999, ["the cat ", "the cot ", "x" * 999])).all()


def test_a_model_that_was_stored_in_bfloat16_gives_nearly_its_exact_costs(tiny_neural_lm, tmp_path):
    import transformers

    shutil.copytree(tiny_neural_lm, tmp_path, dirs_exist_ok=True)
    model = transformers.AutoModelForCausalLM.from_pretrained(tmp_path).bfloat16()
    model.save_pretrained(tmp_path)
    model = transformers.AutoModelForCausalLM.from_pretrained(tmp_path, dtype="float32").eval()
    tokenizer, texts = transformers.AutoTokenizer.from_pretrained(tmp_path), ["the cat ", "the cot", "a map"]
    expected = np.array([plain_cost(tokenizer, model, f"so {text}") for text in texts])
    costs = NeuralLm(tmp_path).costs("so ", texts)
    np.testing.assert_allclose(costs - costs[0], expected - expected[0], atol=0.1)


def test_a_model_that_cannot_be_had_is_named_before_any_work(pyhwr, tiny_neural_lm, tmp_path):
    shutil.copytree(tiny_neural_lm, cut := tmp_path / "cut short")
    (cut / "model.safetensors").write_bytes(b"\0" * 9)
    shutil.copytree(tiny_neural_lm, mute := tmp_path / "no tokenizer", ignore=lambda *_: ["tokenizer.json"])
    write_inkml(note := tmp_path / "note.inkml", ["we should meet again"])
    for folder in (tmp_path, cut, mute, tmp_path / "absent"):
        outcome = pyhwr("recognize", "--neural-lm", folder, note, ok=False)
        assert str(folder) in outcome.err and "SmolLM2" in outcome.err
        assert "note.inkml" not in outcome.err and not outcome.out


def test_a_masked_model_is_refused(tmp_path):
    pytest.importorskip("transformers", reason="make torch installs it")
    from tests.lm.tiny_neural import write_model

    with pytest.raises(InputError, match="it is a masked model"):
        NeuralLm(write_model(tmp_path, "roberta"))


def test_a_cached_model_loads_without_asking_the_hub(tiny_neural_lm, tmp_path):
    model = tmp_path / "hub/models--someone--tiny"
    shutil.copytree(tiny_neural_lm, model / "snapshots" / ("0" * 40))
    (model / "refs").mkdir()
    (model / "refs/main").write_text("0" * 40)
    program = """
import os, socket
from pyhwr.lm.neural import NeuralLm
socket.getaddrinfo = socket.socket.connect = lambda *_, **__: os._exit(3)
NeuralLm("someone/tiny")
"""
    environment = os.environ | {"HF_HUB_CACHE": str(tmp_path / "hub"), "HF_HUB_OFFLINE": "0"}
    subprocess.run([sys.executable, "-c", program], env=environment, check=True)


def test_a_models_code_is_not_run(tiny_neural_lm, tmp_path):
    shutil.copytree(tiny_neural_lm, tmp_path, dirs_exist_ok=True)
    (tmp_path / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    classes = {"AutoConfig": "own.Config", "AutoModelForCausalLM": "own.Model"}
    (tmp_path / "config.json").write_text(json.dumps({"model_type": "own", "auto_map": classes}))
    with pytest.raises(InputError, match="cannot be loaded"):
        NeuralLm(tmp_path)
    assert not (tmp_path / "ran").exists()


def test_without_the_extra_the_message_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(InputError, match=r"needs torch.*\[neural\]"):
        NeuralLm(tmp_path)
