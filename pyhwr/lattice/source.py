"""A table of lattices as a command reads it: with its symbol table, its scales and the conventions."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields
from pyhwr.formats.codecs import INT_VECTOR, TOKENS
from pyhwr.formats.conventions import conventions
from pyhwr.formats.keyed import read_symbols
from pyhwr.formats.streams import as_bytes
from pyhwr.formats.tables import write_optional
from pyhwr.formats.tally import each_line
from pyhwr.lattice.kaldi import lattice_codec
from pyhwr.lattice.settings import Recorded, read_recorded
from pyhwr.lattice.tables import Entry, is_kaldi_table, read_entries, write_entries

T = TypeVar("T")


@dataclass(frozen=True)
class Source:
    """given: the fields of `Scales` that replace the lattices' own.

    settings_of: the table whose settings apply, where the lattices come from it through a pipe.
    """

    rspecifier: str
    symbol_table: Path | None = None
    given: Mapping[str, float] = field(default_factory=dict)
    settings_of: str | None = None
    with_own_words: bool = False

    @cached_property
    def recorded(self) -> Recorded | None:
        if self.settings_of:
            if (recorded := read_recorded(self.settings_of)) is None:
                raise InputError(
                    f"--settings-of: {self.settings_of} is no table of lattices that pyhwr wrote."
                )
            return recorded
        return None if conventions().ignores_lattice_settings else read_recorded(self.rspecifier)

    @cached_property
    def symbols(self) -> list[str] | None:
        if self.symbol_table:
            return read_symbols(self.symbol_table)
        return self.recorded.symbols() if self.with_own_words and self.recorded else None

    @property
    def has_words(self) -> bool:
        return self.rspecifier.startswith("slf:") or self.symbols is not None

    def preferring_words(self) -> "Source":
        """With the words that the table records. Otherwise a Kaldi table gives ids, as in Kaldi."""
        return replace(self, with_own_words=True)

    def needing_words(self, user: str) -> "Source":
        if not (source := self.preferring_words()).has_words:
            raise InputError(
                f"{self.rspecifier}: holds word ids, and {user} needs words. Give --word-symbol-table=FILE."
            )
        return source

    def entries(self, *, passed_on: bool = False, unchanged: bool = False) -> Iterator[Entry]:
        """The lattices, each with the scales to use.

        Kaldi's conventions keep a lattice with no path if it is `passed_on`, and the numbers of its states
        if its arcs are written `unchanged`.
        """
        rules, recorded = conventions(), self.recorded
        if recorded and recorded.scales is None and "acoustic" not in self.given and not unchanged:
            raise InputError(f"{self.rspecifier}: its archives have different scales. Give --acoustic-scale.")
        keep = rules.keeps_lattice_form and passed_on, rules.keeps_lattice_form and unchanged
        entry = None
        for entry in read_entries(
            self.rspecifier, self.symbols, rules.skips_bad_lattices, *keep, recorded, self.given
        ):
            yield entry
        if entry is None and not rules.empty_input_succeeds:
            raise NoLatticesError(f"{self.rspecifier}: holds no lattices that can be used.")

    def for_posteriors(self, *, passed_on: bool = False) -> Iterator[Entry]:
        """With scales that make the costs log probabilities, unless the user gave the LM's."""
        for entry in self.entries(passed_on=passed_on):
            yield entry if "lm" in self.given else entry._replace(scales=entry.scales.for_posteriors())

    def each(self, entries: Iterable[Entry], work: Callable[[Entry], T]) -> Iterator[tuple[Entry, T]]:
        """Each entry with `work(entry)`. Where that fails, the entry is named, skipped and counted."""
        keyed = ((entry.key, entry) for entry in entries)
        return (done for _, done in each_line(keyed, lambda _, entry: (entry, work(entry)), self.rspecifier))

    @contextmanager
    def transcript_writer(
        self, wspecifier: str | None, detokenize: bool = False
    ) -> Iterator[Callable[[Entry, np.ndarray], None]]:
        """Give `write(entry, word ids)`, which writes words where they are known."""
        as_ids = conventions().transcripts_hold_ids and is_kaldi_table(self.rspecifier)
        if self.has_words and not as_ids:
            with write_optional(wspecifier, TOKENS) as write_words:
                yield lambda entry, ids: write_words(
                    entry.key, split_fields(entry.text_of(ids)) if detokenize else entry.transcript_of(ids)
                )
            return
        if detokenize:
            raise InputError("--detokenize writes words, which Kaldi's programs do not.")
        with write_optional(wspecifier, INT_VECTOR) as write_ids:

            def write(entry: Entry, ids: np.ndarray) -> None:
                write_ids(entry.key, ids)
                if self.symbol_table:
                    sys.stderr.buffer.write(as_bytes(" ".join([entry.key, *entry.labels(ids), "\n"])))
                    sys.stderr.buffer.flush()

            yield write


class NoLatticesError(InputError):
    """A table is empty, or none of its lattices has a path."""


def lattice_writer(output: str, compact: bool = True) -> AbstractContextManager[Callable[[Entry], None]]:
    if not (compact or is_kaldi_table(output)):
        raise InputError("--write-compact=false is for Kaldi's tables, such as ark:FILE.")
    return write_entries(output, lattice_codec(compact, brief=conventions().single_precision))
