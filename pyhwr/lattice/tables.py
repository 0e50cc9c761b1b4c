"""Tables of lattices: Kaldi's specifiers, `slf:`, and for writing also `fst:`, `svg:` and `png:`."""

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import together
from pyhwr.base.outputs import Replaces
from pyhwr.formats.settings import Settings
from pyhwr.formats.streams import is_file_name, open_input, open_output, read_rest_as_text
from pyhwr.formats.tables import Codec, naming, read_table, write_table
from pyhwr.lattice import export, slf
from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.build import EmptyLatticeError, Stored, as_it_is, put_in_order
from pyhwr.lattice.kaldi import LATTICE
from pyhwr.lattice.lattice import EPSILON, CompactLattice, Scales
from pyhwr.lattice.reshape import one_word_per_state
from pyhwr.lattice.settings import Recorded, Recorder, read_recorded
from pyhwr.lm.ngram import is_sentence_mark
from pyhwr.lm.tokens import SPACE_TOKEN, detokenize, join_characters

_SLF_NAME = re.compile(r"([^.].*)\.(?:slf|lat|htk)(?:\.gz|\.xz)?", re.I)
_MAX_ALPHABET = 2**14
_BINARY_SLF = re.compile(rb"^[IJ]~", re.MULTILINE)
_RECORDING = re.compile(r"(?:.*[/\\])?(.+)\.(?:plp|mfc|mfcc|fbk|fea|htk|wav|rec|lat|slf)", re.I)

log = logging.getLogger(__name__)


class Entry(NamedTuple):
    """A lattice with what its file says about it."""

    key: str
    lattice: CompactLattice
    words: Sequence[str] | None = None  # indexed by word id
    scales: Scales = Scales()
    private_ids: bool = False  # the reader made up the ids, so they mean nothing without `words`
    recorded: Recorded | None = None  # None if its scales are only defaults, as for Kaldi's own lattices

    @property
    def is_of_characters(self) -> bool:
        """A character loop's lattices are told by their token for a gap."""
        return self.words is not None and len(self.words) < _MAX_ALPHABET and SPACE_TOKEN in self.words

    def labels(self, ids: np.ndarray) -> list[str]:
        """The words, or if there are none their ids."""
        return [str(index) if self.words is None else self.words[index] for index in ids.tolist()]

    def applied(self, scales: Mapping[str, float]) -> "Entry":
        """With some fields of `Scales` worked into the costs. They replace its own, so none counts twice."""
        neutral = {name: getattr(Scales, name) for name in scales}
        return self._replace(
            lattice=self.lattice.scaled(Scales(**scales)), scales=replace(self.scales, **neutral)
        )

    def transcript(self, path: np.ndarray) -> list[str]:
        """The labels along a path, without the sentence marks that HTK's lattices have."""
        return self.transcript_of(self.lattice.words_on(path))

    def joined(self, tokens: Iterable[str]) -> str:
        """Tokens as text: a character loop's, plain words, or pyhwr's own with their glue."""
        if self.recorded and self.recorded.origin.get("whole_words"):
            return " ".join(tokens)
        return (join_characters if self.is_of_characters else detokenize)(tokens)

    def text_of(self, ids: np.ndarray) -> str:
        return self.joined(self.transcript_of(ids))

    def best_text(self) -> str:
        return self.text_of(self.lattice.words_on(best_path(self.lattice, self.scales)))

    def transcript_of(self, ids: np.ndarray) -> list[str]:
        return [word for word in self.labels(ids) if not is_sentence_mark(word)]


def is_kaldi_table(specifier: str) -> bool:
    return specifier.partition(":")[0] not in ("slf", "fst", "svg", "png")


def read_entries(
    rspecifier: str,
    words: Sequence[str] | None = None,
    lenient: bool = False,
    keep_empty: bool = False,
    keep_form: bool = False,
    recorded: Recorded | None = None,
    given: Mapping[str, float] | None = None,
    stored: Iterable[tuple[str, Stored]] | None = None,
) -> Iterator[Entry]:
    """Stream lattices, whose words must be in the symbol table `words` if that is given.

    A lattice with no path is named and skipped, or with `keep_empty` has no arcs. Other faults are errors
    unless `lenient`. With `keep_form` the states of Kaldi's lattices keep their numbers, so the result is
    fit only to be scaled and written. `recorded` comes from `read_recorded`, and `stored` from a caller
    that has begun to read the table. `given` holds fields of `Scales` that replace the lattices' own.
    """
    kind, _, name = rspecifier.partition(":")
    if kind == "slf":
        yield from (e._replace(scales=replace(e.scales, **given or {})) for e in _read_slf(name, words))
        return
    if not name and (_SLF_NAME.fullmatch(Path(kind).name) or Path(kind).is_dir()):
        raise InputError(f"{kind}: is not a table specifier. Put slf: (HTK) or ark: (Kaldi) in front.")
    listed = np.array([True, *map(bool, (words or [])[1:]), False])
    if recorded and words is not None:
        recorded.check(words, rspecifier)
    scales, by_key = (recorded.scales or Scales(), recorded.scales_by_key) if recorded else (Scales(), {})
    scales = replace(scales, **given or {})
    by_key = {key: replace(own, **given or {}) for key, own in by_key.items()}
    skipped = 0
    for key, arcs in read_table(rspecifier, LATTICE) if stored is None else stored:
        try:
            lattice = (as_it_is if keep_form else put_in_order)(*arcs)
            if words is not None and len(missing := lattice.word[~listed.take(lattice.word, mode="clip")]):
                raise InputError(
                    f"the word id {missing[0]} is not in the symbol table. Give the words.txt that the "
                    "lattices were made with."
                )
        except InputError as error:
            is_empty = isinstance(error, EmptyLatticeError)
            if not (is_empty or lenient or "p" in kind.split(",")):
                raise InputError(f"{rspecifier}, key {key}: {error}") from None
            kept = is_empty and keep_empty
            log.warning("%s, key %s: %s%s", rspecifier, key, error, "" if kept else " Skipped.")
            if not kept:
                skipped += 1
                continue
            lattice = CompactLattice.empty()
        yield Entry(key, lattice, words, by_key.get(key, scales), False, recorded)
    if skipped:
        log.warning("%s: skipped %d unusable lattices.", rspecifier, skipped)


def read_lattices(
    rspecifier: str, words: Sequence[str] | None = None
) -> Iterator[tuple[str, CompactLattice]]:
    found = read_entries(rspecifier, words, recorded=read_recorded(rspecifier))
    return ((entry.key, entry.lattice) for entry in found)


def _slf_files(name: str) -> list[Path | str]:
    if not (is_file_name(name) and Path(name).is_dir()):
        return [name]
    everything = sorted(path for path in Path(name).iterdir() if not path.name.startswith("."))
    files: list[Path | str] = [path for path in everything if _SLF_NAME.fullmatch(path.name)]
    if not files:
        raise InputError(f"{name}: holds no .slf, .lat or .htk files, gzipped or not.")
    if others := [path.name for path in everything if not _SLF_NAME.fullmatch(path.name)]:
        log.warning(
            "%s: %d files are not named like lattices and are skipped: %.200s", name, len(others), others
        )
    return files


def _slf_key(record: slf.Record, file: Path | str) -> str:
    """The utterance's name, without the folder and suffix that HTK leaves on it, or else the file's."""
    if "U" in record.header:
        name, pattern = record.header["U"], _RECORDING
    else:
        name, pattern = (Path(file).name if is_file_name(file) else "lattice"), _SLF_NAME
    return "_".join((match[1] if (match := pattern.fullmatch(name)) else name).split())


def _read_slf(name: str, table: Sequence[str] | None) -> Iterator[Entry]:
    words = list(table or ["<eps>"])
    ids = {word: index for index, word in enumerate(words)}

    def word_id(word: str) -> int:
        if word in ids:
            return ids[word]
        if table is None:
            words.append(word)
            return ids.setdefault(word, len(words) - 1)
        if is_sentence_mark(word):
            return EPSILON
        raise InputError(f"the word {word!r} is not in the symbol table.")

    skipped = 0
    for file in _slf_files(name):
        with open_input(file) as stream:
            if _BINARY_SLF.search(stream.peek(1)):
                raise InputError(
                    f"{file}: is HTK's binary SLF. Write it as text, without B in HTK's option -q."
                )
            text = read_rest_as_text(stream, file)
        with naming(str(file)):
            if not text.strip() and is_file_name(file):
                raise InputError("is empty.")
            for record in slf.split_records(text):
                key = _slf_key(record, file)
                try:
                    lattice, scales = slf.to_lattice(record, word_id)
                except EmptyLatticeError as error:
                    log.warning("%s, key %s: %s Skipped.", file, key, error)
                    skipped += 1
                except InputError as error:
                    raise InputError(f"key {key}: {error}") from None
                else:
                    yield Entry(key, lattice, words, scales, table is None, Recorded(scales, {}, {}, {}))
    if skipped:
        log.warning("slf:%s: skipped %d unusable lattices.", name, skipped)


def _with_public_ids(entry: Entry) -> CompactLattice:
    """SLF that was written from Kaldi's lattices without a symbol table has their ids for words."""
    if not entry.private_ids:
        return entry.lattice
    used, which = np.unique(np.append(EPSILON, entry.lattice.word), return_inverse=True)
    labels = entry.labels(used[1:])
    if not all(re.fullmatch("[1-9][0-9]{0,8}", label) for label in labels):
        raise InputError(
            f"key {entry.key}: a Kaldi lattice holds word ids. Give --word-symbol-table=FILE, or let "
            "lattice-copy make one with --write-symbol-table=FILE."
        )
    return replace(entry.lattice, word=np.array([EPSILON, *map(int, labels)], np.int32)[which[1:]])


def render(kind: str, entry: Entry) -> bytes:
    if kind == "slf":
        entry = entry._replace(lattice=one_word_per_state(entry.lattice))
    labels = entry.labels(entry.lattice.word)
    with naming(f"key {entry.key}"):
        if kind == "slf":
            return slf.format_slf(entry.key, entry.lattice, labels, entry.scales).encode()
        if kind == "fst":
            return export.format_openfst(entry.lattice, labels, entry.scales).encode()
        return export.draw(entry.key, entry.lattice, labels, entry.scales, kind)


@contextmanager
def _write_folder(kind: str, folder: Path) -> Iterator[Callable[[Entry], None]]:
    written = set()

    def write(entry: Entry) -> None:
        if re.search(r"^\.|[/\\\0]", entry.key) or entry.key in written:
            raise InputError(f"{folder}: the key {entry.key} occurs twice, or cannot be a file name.")
        written.add(entry.key)
        with open_output(
            folder / f"{entry.key}.{'fst.txt' if kind == 'fst' else kind}", replaces=Replaces.ANY_FILE
        ) as stream:
            stream.write(render(kind, entry))

    with together():
        yield write


@contextmanager
def _write_file(kind: str, name: str) -> Iterator[Callable[[Entry], None]]:
    with open_output(name, replaces=Replaces.ANY_FILE) as stream:
        separator = b""

        def write(entry: Entry) -> None:
            nonlocal separator
            if separator and kind != "slf":
                raise InputError(f"{kind}:{name} can hold one lattice, and there are more. Name a folder.")
            stream.write(separator + render(kind, entry))
            separator = b".\n"

        yield write


@contextmanager
def write_entries(wspecifier: str, codec: Codec[Stored] = LATTICE) -> Iterator[Callable[[Entry], None]]:
    """Give `write(entry)`. After `slf:` and its like, a name with no suffix is a folder."""
    kind, _, name = wspecifier.partition(":")
    if is_kaldi_table(wspecifier):
        recorder = Recorder()
        with write_table(wspecifier, codec, recorder.settings) as write_lattice:

            def write_and_record(entry: Entry) -> None:
                lattice = _with_public_ids(entry)
                if entry.recorded:
                    words = None if entry.private_ids else entry.words
                    lattice = recorder.add(entry.key, lattice, words, entry.scales, entry.recorded)
                write_lattice(entry.key, Stored(lattice))

            yield write_and_record
        recorder.warn_if_lost(wspecifier)
        return
    is_folder = is_file_name(name) and (
        Path(name).is_dir() or name.endswith("/") or not (Path(name).suffix or Path(name).exists())
    )
    with _write_folder(kind, Path(name)) if is_folder else _write_file(kind, name) as write:
        yield write


@contextmanager
def write_lattices(
    wspecifier: str,
    words: Sequence[str] | None = None,
    scales: Scales | None = None,
    origin: Settings | None = None,
) -> Iterator[Callable[[str, CompactLattice], None]]:
    """Give `write(key, lattice)`. With `scales`, the table records them, its words and its `origin`."""
    recorded = Recorded(scales, {}, {}, origin or {}) if scales else None
    with write_entries(wspecifier) as write:
        yield lambda key, lattice: write(Entry(key, lattice, words, scales or Scales(), recorded=recorded))
