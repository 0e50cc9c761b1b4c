"""Data flows from ink to text, and imports point only against that flow."""

import ast
from pathlib import Path

import pyhwr

TOOLKIT = [
    *("base", "formats", "lm", "ink", "features", "hmm", "nnet"),
    *("lattice", "decoder", "data", "scoring", "plot", "writers"),
]
LAYERS = [*TOOLKIT, "reader", "apps", "api", "cli", "__init__", "__main__"]
ONLY_IN = {
    "torch": {"lm", "nnet", "cli"},
    "transformers": {"lm"},
    "kaldi_io": {"formats"},
    "typer": {"cli"},
    "kenlm": {"lm"},
}
PACKAGE = Path(pyhwr.__file__).parent


def imports():
    for path in PACKAGE.rglob("*.py"):
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                yield from ((path, layer, (prefix + alias.name).split(".")) for alias in node.names)


def test_no_layer_imports_a_later_one():
    own = [(path, layer, name[1]) for path, layer, name in imports() if name[0] == "pyhwr" and name[1:]]
    assert len(own) > 100
    assert [(path, used) for path, layer, used in own if LAYERS.index(used) > LAYERS.index(layer)] == []


def test_outside_libraries_stay_in_their_layer():
    assert [
        (path, name) for path, layer, name in imports() if layer not in ONLY_IN.get(name[0], {layer})
    ] == []
