"""A graph folder: the grammar, and its symbols as Kaldi's words.txt."""

from pathlib import Path

from pyhwr.base.store import Format
from pyhwr.decoder.grammar import Grammar
from pyhwr.formats.keyed import write_symbols

FORMAT = Format("grammar", 1)
FILE_NAME = "grammar.npz"


def save_grammar(grammar: Grammar, folder: Path) -> None:
    write_symbols(folder / "words.txt", grammar.symbols)
    FORMAT.save(folder / FILE_NAME, *grammar.pack())


def load_grammar(path: Path) -> Grammar:
    with FORMAT.open(path / FILE_NAME if path.is_dir() else path) as (header, arrays):
        return Grammar.unpack(header, arrays)
