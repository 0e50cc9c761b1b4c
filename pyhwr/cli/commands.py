"""Which module holds each command, and under which heading the help lists it.

A module of this package has a typer `app`, and imports what is heavy inside its commands. With the table,
a run imports only the module that it needs. A command that the table lacks works too, but starts slowly.
"""

import importlib
from pathlib import Path
from typing import Any

COMMANDS = {
    "Start here": {
        "recognize": "recognize sample",
        "search": "search",
        "serve": "serve",
        "recipes": "recipe show-recipe-root show-config",
        "steps": "write-feats-dir gmm-schedule check-discrete lm-variants recognize-table",
    },
    "Writers": {
        "writers": (
            "enrol list-profiles remove-profile identify train-background train-backend latgen-writers"
        ),
    },
    "Ink and features": {
        "ink": "copy-ink",
        "features": "compute-ink-feats show-frontend",
        "plot": "plot",
    },
    "Data directories": {
        "data": (
            "prepare-iamondb make-synthetic-data validate-data-dir fix-data-dir split-data-dir "
            "subset-data-dir combine-data-dirs"
        ),
        "experiments": "prepare-ink-folder split-train-test lm-hold-out text-coverage prepare-kaldi",
        "unipen": "prepare-unipen repair-labels",
    },
    "Training and alignment": {
        "align": "align",
        "training": "gmm-init-mono gmm-acc-stats gmm-sum-accs gmm-est gmm-info gmm-align ali-to-ctm",
        "discrete": "train-codebooks quantize-feats init-discrete",
        "nnet": "nnet-check nnet-train nnet-continue nnet-add-gaussians",
    },
    "Language models": {
        "lm": "tokenize lm-vocab lm-spellings lm-train lm-mix lm-perplexity",
    },
    "Decoding": {
        "decoding": (
            "mkgraph show-search gmm-latgen-faster latgen-faster-mapped gmm-compute-likes "
            "lattice-to-text tune-weights"
        ),
        "ctc": "ctc-decode ctc-tune",
        "pack": "pack-recognizer make-language",
    },
    "Lattices": {
        "lattices": (
            "lattice-copy lattice-scale lattice-add-penalty lattice-prune lattice-depth lattice-lmrescore"
        ),
        "lattice_paths": (
            "lattice-best-path lattice-1best lattice-to-nbest nbest-to-linear linear-to-nbest "
            "nbest-to-lattice nbest-to-ctm lattice-oracle"
        ),
        "lattice_confidences": "lattice-mbr-decode lattice-to-ctm-conf",
        "lattice_neural": "lattice-lmrescore-neural",
        "keywords": "lattice-keyword-search",
    },
    "Scoring": {
        "scoring": "compute-wer compute-wer-bootci align-text count-confusions results report",
    },
    "Kaldi's and HTK's files": {
        "archives": (
            "copy-feats copy-vector copy-int-vector feat-info feat-to-dim feat-to-len select-feats "
            "paste-feats int2sym sym2int"
        ),
        "cmvn": "compute-cmvn-stats apply-cmvn add-deltas",
        "htk": "copy-feats-to-htk text-to-mlf mlf-to-text ctm-to-mlf mlf-to-ctm model-to-htk htk-to-model",
        "kaldi_names": "link-kaldi-names",
        "kaldi_models": "model-to-kaldi",
    },
}
_OTHERS = "Other commands"


def modules() -> list[str]:
    return sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))


def commands_of(module: str) -> dict[str, Any]:
    app = getattr(importlib.import_module(f"pyhwr.cli.{module}"), "app", None)
    commands = app.registered_commands if app else []
    for command in commands:
        command.rich_help_panel = next((title for title in COMMANDS if module in COMMANDS[title]), _OTHERS)
    return {c.name or c.callback.__name__.replace("_", "-"): c for c in commands}


def find_commands(wanted: str) -> list[Any]:
    """The command `wanted` alone, or all commands if the table has none of that name."""
    present = modules()
    listed = {module: names for group in COMMANDS.values() for module, names in group.items()}
    for module in present:
        if wanted in listed.get(module, "").split() and wanted in (commands := commands_of(module)):
            return [commands[wanted]]
    in_order = sorted(present, key=lambda module: [*listed, module].index(module))
    return [command for module in in_order for command in commands_of(module).values()]
