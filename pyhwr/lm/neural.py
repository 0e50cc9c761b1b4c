"""A causal language model from `transformers`, as a judge of texts that may follow a context.

The texts of a line mostly begin alike. So they go through the model in one pass, as a prefix tree in which
a token sees only its ancestors, and the context's keys and values are kept for the next line.
"""

import inspect
import math
import os
import re
import threading
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pyhwr.base.allocator import release_freed_memory
from pyhwr.base.errors import InputError, missing_extra
from pyhwr.base.outputs import mark_input
from pyhwr.base.simd import has_fast_bfloat16

if TYPE_CHECKING:
    import torch

_HUB_NAME = re.compile(r"\w[\w.-]*(/\w[\w.-]*)?")
_MOST_TOKENS = 512  # of the context and a text together
_ROWS_AT_ONCE = 16  # of logits, each as long as the vocabulary
_GAP = -1  # stands for any token that begins with white space
_PROBES = ("so the cat sat down", "so the cot sat there", "a cat sat")
_PROBE_TOLERANCE = 0.01  # nats
# What configurations call the number of tokens that attention reaches back, in some or all layers.
_WINDOWS = ("sliding_window", "window_size", "attention_chunk_size", "max_position_embeddings")


def _from_pretrained(name: str, local: bool) -> tuple[Any, Any, Any]:
    """The tokenizer, the model in float32, and the type that it was stored in."""
    import torch
    import transformers

    options: dict[str, Any] = {"trust_remote_code": False, "local_files_only": local}
    stored = transformers.AutoConfig.from_pretrained(name, **options).dtype
    tokenizer = transformers.AutoTokenizer.from_pretrained(name, **options)
    loaded: Any = transformers.AutoModelForCausalLM.from_pretrained(
        name, weights_only=True, dtype=torch.float32, output_loading_info=True, **options
    )
    model, report = loaded
    if report["missing_keys"] or len(tokenizer) <= len(tokenizer.all_special_ids):
        raise ValueError("some of its weights or its tokenizer are missing")
    return tokenizer, model.eval(), stored


def _sees_later_tokens(model: Any, tokens: list[int]) -> bool:
    """A masked model, such as BERT, also loads as a causal one, but its scores then mean nothing."""
    import torch

    with torch.inference_mode():
        whole, start = (model(torch.tensor([some])).logits[0, :2] for some in (tokens, tokens[:2]))
    return not torch.allclose(whole.log_softmax(-1), start.log_softmax(-1), 0, _PROBE_TOLERANCE)


def _load(name: str) -> tuple[Any, Any, "torch.dtype"]:
    """The tokenizer, the model in float32, and the type to run it in. None runs code from the model's files.

    bfloat16 is twice as fast where the processor has it, but may not suit a model that was stored otherwise.
    """
    if not (Path(name).is_dir() or _HUB_NAME.fullmatch(name)):
        raise InputError(f"{name}: is no folder, and no model's name such as HuggingFaceTB/SmolLM2-135M.")
    for file in Path(name).glob("*"):
        mark_input(file)
    # oneDNN would keep a routine for each of a thousand sizes of tree, which takes a gigabyte.
    for variable in ("ONEDNN_PRIMITIVE_CACHE_CAPACITY", "LRU_CACHE_CAPACITY"):
        os.environ.setdefault(variable, "16")
    os.environ.setdefault("HF_HUB_DISABLE_TELEMETRY", "1")  # or even a cached model would call the hub
    try:
        import torch
        import transformers
    except ImportError:
        raise missing_extra("a neural language model", "neural", "torch", "transformers") from None
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()
    try:
        try:  # the cache first, since the hub's client retries for minutes when there is no network
            tokenizer, model, stored = _from_pretrained(name, local=True)
        except Exception:
            if Path(name).is_dir():
                raise
            tokenizer, model, stored = _from_pretrained(name, local=False)
        if _sees_later_tokens(model, tokenizer(_PROBES[0])["input_ids"]):
            raise ValueError("it is a masked model, which looks at later words too")
    except Exception as error:  # the hub, JSON, safetensors and pickle each raise their own
        cause = str(error).strip().partition("\n")[0].partition(". ")[0].rstrip(".")
        raise InputError(
            f"{name}: cannot be loaded as a causal language model: {cause}. Give a folder that "
            "save_pretrained wrote, or a name on the Hugging Face hub such as HuggingFaceTB/SmolLM2-135M."
        ) from None
    halved = stored == torch.bfloat16 and has_fast_bfloat16()
    return tokenizer, model, torch.bfloat16 if halved else torch.float32


def _shared_length(sequences: Sequence[Sequence[int]]) -> int:
    return sum(1 for _ in takewhile(lambda column: len(set(column)) == 1, zip(*sequences, strict=False)))


class _Tree(NamedTuple):
    """A node follows its parent, and the first sequence's nodes come first."""

    tokens: list[int]
    ancestors: np.ndarray  # (nodes, nodes) bool; a node counts as its own
    paths: list[list[int]]  # the nodes of each sequence


def _prefix_tree(sequences: Sequence[Sequence[int]]) -> _Tree:
    nodes: dict[tuple[int, int], int] = {}
    paths = []
    for sequence in sequences:
        node = -1
        paths.append([node := nodes.setdefault((node, token), len(nodes)) for token in sequence])
    ancestors = np.eye(len(nodes), dtype=bool)
    for (parent, _), node in nodes.items():
        if parent >= 0:
            ancestors[node] |= ancestors[parent]
    return _Tree([token for _, token in nodes], ancestors, paths)


class NeuralLm:
    """name: a folder, or a model's name on the Hugging Face hub, which is then downloaded once."""

    def __init__(self, name: os.PathLike[str] | str) -> None:
        tokenizer, model, dtype = _load(os.fspath(name))
        self._tokenizer, self._model = tokenizer, model
        marks = [mark for mark in (tokenizer.bos_token_id, tokenizer.eos_token_id) if mark is not None]
        self._start = marks[:1] or self._tokens(["\n"])[0]
        self._most_tokens = min(_MOST_TOKENS, getattr(model.config, "max_position_embeddings", _MOST_TOKENS))
        windows = (getattr(model.config.get_text_config(), name, None) for name in _WINDOWS)
        self._window = min((size for size in windows if isinstance(size, int) and size > 0), default=math.inf)
        self._word_starts = np.union1d(self._tokens_after_a_gap(), marks[-1:]).astype(np.int64)
        self._lock = threading.Lock()
        self._cache: Any = None
        self._cached: list[int] = []

        arguments = inspect.signature(model.forward).parameters
        self._cache_argument = "cache" if "cache" in arguments else "past_key_values"
        self.reads_trees = self._tree_agrees()
        for weights in model.parameters():  # but not the buffers, since positions need their precision
            weights.data = weights.data.to(dtype)
        release_freed_memory()
        self._cached = []

    def _tree_agrees(self) -> bool:
        """Recurrent models cannot read a tree, nor can those that take positions from the mask."""
        probes = [self._start + tokens for tokens in self._tokens(_PROBES)]
        try:
            return all(
                np.allclose(self._as_tree(some, given), self._one_by_one(some, given), 0, _PROBE_TOLERANCE)
                for some, given in ((probes, len(self._start)), (probes[:2], _shared_length(probes[:2])))
            )
        except (AttributeError, IndexError, RuntimeError, TypeError, ValueError):
            return False

    def _tokens(self, texts: Sequence[str]) -> list[list[int]]:
        return self._tokenizer(list(texts), add_special_tokens=False, split_special_tokens=True)["input_ids"]

    def _tokens_after_a_gap(self) -> list[int]:
        # Some tokenizers drop the space at the start of a text, so each token is decoded after a word.
        word = self._tokens(["a"])[0]
        size = min(len(self._tokenizer), self._model.get_input_embeddings().num_embeddings)
        before, *texts = self._tokenizer.batch_decode([word, *([*word, token] for token in range(size))])
        return [token for token, text in enumerate(texts) if text[len(before) :][:1].isspace()]

    def costs(self, context: str, texts: Sequence[str]) -> np.ndarray:
        """(texts,) the negative log probability that `context` goes on with each text, less a constant.

        A space at a text's end stands for any gap or the end of the text. The likeliest should come first.
        """
        with self._lock:
            sequences = self._tokens([context + text.removesuffix(" ") for text in texts])
            sequences = [s + [_GAP] * text.endswith(" ") for s, text in zip(sequences, texts, strict=True)]
            excess = max(map(len, sequences)) + len(self._start) - self._most_tokens
            cut = max(min(excess, _shared_length(sequences) - 1), 0)
            sequences = [(self._start + s[cut:])[: self._most_tokens] for s in sequences]
            given = _shared_length([sequence[:-1] for sequence in sequences])
            return (self._as_tree if self.reads_trees else self._one_by_one)(sequences, given)

    def _log_probs(self, logits: "torch.Tensor") -> "torch.Tensor":
        """(places, vocabulary + 1); the last column is that of `_GAP`."""
        import torch

        log_probs = logits.float().log_softmax(-1)
        return torch.column_stack([log_probs, (log_probs.exp()[:, self._word_starts].sum(1) + 1e-30).log()])

    def _one_by_one(self, sequences: list[list[int]], given: int) -> np.ndarray:
        """The costs of what follows the first `given` tokens."""
        import torch

        def cost(tokens: list[int]) -> float:
            log_probs = self._log_probs(self._model(torch.tensor([tokens[:-1]])).logits[0, given - 1 :])
            return -float(log_probs[range(len(log_probs)), tokens[given:]].sum())

        with torch.inference_mode():
            return np.array([*map(cost, sequences)])

    def _as_tree(self, sequences: list[list[int]], given: int) -> np.ndarray:
        """The same in one pass."""
        import torch
        from transformers import DynamicCache

        kept = _shared_length([self._cached, sequences[0][: given - 1]])
        tree = _prefix_tree([tokens[kept:-1] for tokens in sequences])
        branches = len(sequences) > 1
        if branches and kept + len(tree.tokens) > self._window:
            # A tree's mask knows of no window. A single text needs no mask, and still shares the context.
            return np.concatenate([self._as_tree([tokens], given) for tokens in sequences])
        cache, self._cached = self._cache if kept else DynamicCache(), []
        hidden = torch.from_numpy(np.pad(~tree.ancestors, ((0, 0), (kept, 0))))
        dtype = self._model.dtype
        first = given - 1 - kept  # the node that predicts the first token with a cost
        with torch.inference_mode():
            if surplus := cache.get_seq_length() - kept:
                cache.crop(-surplus)
            logits = self._model(
                input_ids=torch.tensor([tree.tokens]),
                attention_mask=hidden[None, None].to(dtype) * torch.finfo(dtype).min if branches else None,
                position_ids=torch.from_numpy(kept + tree.ancestors.sum(axis=1) - 1)[None],
                use_cache=True,
                logits_to_keep=len(tree.tokens) - first,
                **{self._cache_argument: cache},
            ).logits[0, first - len(tree.tokens) :]
            self._cache, self._cached = cache, sequences[0][:-1]
            rows = np.concatenate([path[first:] for path in tree.paths]) - first
            columns, costs = np.concatenate([tokens[given:] for tokens in sequences]), np.zeros(len(rows))
            for start in range(0, len(logits), _ROWS_AT_ONCE):
                here = (start <= rows) & (rows < start + _ROWS_AT_ONCE)
                log_probs = self._log_probs(logits[start : start + _ROWS_AT_ONCE]).numpy()
                costs[here] = -log_probs[rows[here] - start, columns[here]]
        owners = np.repeat(np.arange(len(sequences)), [len(tokens) - given for tokens in sequences])
        return np.bincount(owners, costs, len(sequences))
