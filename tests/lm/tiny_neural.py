"""Causal language models with random weights, small enough to make in a test."""

import tokenizers
import torch
import transformers

TEXT = ["so the cat sat down there", "we should meet again", "please bring the map"]
SIZES = {
    "llama": {"hidden_size": 16, "intermediate_size": 16, "num_attention_heads": 2, "num_hidden_layers": 2},
    "gpt2": {"n_embd": 16, "n_head": 2, "n_layer": 2, "n_positions": 64},
    "gpt_neo": {
        **{"hidden_size": 16, "num_heads": 2, "num_layers": 2},
        **{"window_size": 24, "attention_types": [[["global", "local"], 1]]},
    },
    "mistral": {
        **{"hidden_size": 16, "intermediate_size": 16, "num_hidden_layers": 2},
        **{"num_attention_heads": 2, "num_key_value_heads": 2, "sliding_window": 24},
    },
    "roberta": {"hidden_size": 16, "intermediate_size": 16, "num_attention_heads": 2, "num_hidden_layers": 2},
    "bloom": {"hidden_size": 16, "n_head": 2, "n_layer": 2},
}


def write_model(folder, kind="llama"):
    bpe = tokenizers.ByteLevelBPETokenizer()
    bpe.train_from_iterator(
        TEXT, vocab_size=300, min_frequency=1, special_tokens=["<e>"], show_progress=False
    )
    tokenizer = transformers.PreTrainedTokenizerFast(
        tokenizer_object=tokenizers.Tokenizer.from_str(bpe.to_str()), bos_token="<e>", eos_token="<e>"
    )
    tokenizer.save_pretrained(folder)
    torch.manual_seed(0)
    marks = {"bos_token_id": 0, "eos_token_id": 0, "vocab_size": len(tokenizer)}
    config = transformers.AutoConfig.for_model(kind, initializer_range=0.2, **marks, **SIZES[kind])
    transformers.AutoModelForCausalLM.from_config(config).save_pretrained(folder)
    return folder
