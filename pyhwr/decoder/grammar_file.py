"""A graph folder: the grammar, and its symbols as Kaldi's words.txt."""

from pathlib import Path

from pyhwr.base.files import together, write_text
from pyhwr.base.store import Format
from pyhwr.decoder.grammar import Grammar

FORMAT = Format("grammar", 2)  # version 2 adds the order of the LM
FILE_NAME = "grammar.npz"


def save_grammar(grammar: Grammar, folder: Path) -> None:
    def is_of_the_graph(words: Path) -> bool:
        return FORMAT.matches(words.with_name(FILE_NAME))

    symbols = "".join(f"{symbol} {number}\n" for number, symbol in enumerate(grammar.symbols))
    with together():
        write_text(folder / "words.txt", symbols, is_of_the_graph)
        FORMAT.save(folder / FILE_NAME, *grammar.pack())


def load_grammar(path: Path) -> Grammar:
    with FORMAT.open(path / FILE_NAME if path.is_dir() else path) as (header, arrays):
        return Grammar.unpack(header, arrays)
