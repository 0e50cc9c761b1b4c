"""From IAM-OnDB's downloads to data directories for its official sets."""

import logging
import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import decode_text, write_text
from pyhwr.data.directory import DataDir, evenly_spread
from pyhwr.data.downloads import Member, walk
from pyhwr.data.ink_dir import InkLine, write_ink_dir
from pyhwr.formats.keyed import write_keyed
from pyhwr.ink.files.iamondb import ROOT_TAG, read_iamondb
from pyhwr.ink.files.xml import parse_xml
from pyhwr.ink.ink import Ink

SET_LISTS = {
    "train": "trainset.txt",
    "valid1": "testset_v.txt",
    "valid2": "testset_t.txt",
    "test": "testset_f.txt",
}
_DOWNLOADS = (
    "lineStrokes-all.tar.gz, ascii-all.tar.gz, original-xml-part.tar.gz and the set lists of task 2 "
    f"({', '.join(SET_LISTS.values())})"
)
_FORM_ID = r"[a-z]\d\d-\d{3}[a-z]?"
_LINE_FILE = re.compile(rf"({_FORM_ID}-\d\d)\.xml")
_FORM_FILE = re.compile(rf"({_FORM_ID})\.txt")
_FORM_TAG = re.compile(r"<Form\s[^>]*>")
_OFFLINE_IAM = re.compile(r"<form\s[^>]*writer-id=|<handwritten-part|#--- (lines|forms|words)\.txt")
_HEAD_BYTES = 4096
_WRITER_DIGITS = 5

log = logging.getLogger(__name__)


@dataclass
class _Corpus:
    """The content of the downloads. Ink goes to `spool`, a temporary file, until the writers are known."""

    spool: IO[bytes]
    ink_offsets: dict[str, int] = field(default_factory=dict)
    transcripts: dict[str, str] = field(default_factory=dict)
    writers: dict[str, str] = field(default_factory=dict)
    forms_of_set: dict[str, set[str]] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    offline: bool = False

    def add(self, member: Member) -> None:
        head = member.content[:_HEAD_BYTES].replace(b"\0", b"").decode("latin-1")
        if _OFFLINE_IAM.search(head):
            self.offline = True
        elif line := _LINE_FILE.fullmatch(member.name):
            self._add_ink(line[1], member)
        elif ROOT_TAG in head and (tag := _FORM_TAG.search(head)):
            self._add_writer(tag[0], member)
        elif form := _FORM_FILE.fullmatch(member.name):
            self._add_transcripts(form[1], member)
        for name, file in SET_LISTS.items():
            if member.name == file:
                listed = decode_text(member.content, member.place).lower()
                self.forms_of_set[name] = set(re.findall(_FORM_ID, listed))

    def _add_ink(self, line: str, member: Member) -> None:
        if line in self.ink_offsets:  # the archive lies beside its unpacked copy
            return
        try:
            ink = read_iamondb(parse_xml(member.content, member.place), member.place)
            if not ink.num_strokes:
                raise InputError(f"{member.place}: holds no strokes.")
        except InputError as error:
            log.warning("%s", error)
            self.left_out[line] = "unreadable ink"
            return
        self.left_out.pop(line, None)
        self.ink_offsets[line] = self.spool.tell()
        np.save(self.spool, ink.to_matrix())

    def _add_writer(self, tag: str, member: Member) -> None:
        form = parse_xml(f"{tag.rstrip('/>')}/>".encode(), member.place)
        if re.fullmatch(rf"[0-9]{{1,{_WRITER_DIGITS}}}", writer := form.get("writerID", "")):
            self.writers[form.get("id", "")] = writer.zfill(_WRITER_DIGITS)

    def _add_transcripts(self, form: str, member: Member) -> None:
        # The part before `CSR:` is only the prompt that the writer was shown.
        written = decode_text(member.content, member.place).partition("CSR:")[2]
        lines = [" ".join(line.split()) for line in written.split("\n") if line.strip()]
        self.transcripts.update({f"{form}-{number:02}": line for number, line in enumerate(lines, 1)})

    def line(self, line: str, writer: str) -> InkLine:
        self.spool.seek(self.ink_offsets[line])
        return InkLine(
            f"{writer}-{line}", writer, self.transcripts[line], Ink.from_matrix(np.load(self.spool))
        )

    def require_every_download(self, folder: Path) -> None:
        if self.offline and not self.ink_offsets:
            raise InputError(
                f"{folder}: holds the off-line IAM database, which has images but no strokes. "
                f"This needs the on-line database, IAM-OnDB: {_DOWNLOADS}."
            )
        parts = {
            "strokes": self.ink_offsets,
            "transcripts": self.transcripts,
            "pages with writer ids": self.writers,
            **{file: self.forms_of_set.get(name) for name, file in SET_LISTS.items() if name != "test"},
        }
        if missing := [part for part, found in parts.items() if not found]:
            raise InputError(
                f"{folder}: found no {', no '.join(missing)}. "
                f"Put IAM-OnDB's downloads there, packed or unpacked: {_DOWNLOADS}."
            )

    def usable_lines(self) -> list[str]:
        """The lines that have ink, a transcript and a set. The others are noted in `left_out`."""
        listed = set().union(*self.forms_of_set.values())
        for line in self.ink_offsets.keys() | self.transcripts.keys():
            if line not in self.ink_offsets:
                self.left_out.setdefault(line, "transcript without ink")
            elif line not in self.transcripts:
                self.left_out[line] = "ink without a transcript"
            elif "%%%" in self.transcripts[line]:
                self.left_out[line] = "transcript marked as illegible"
            elif _form(line) not in listed:
                self.left_out[line] = "in no set list"
        return sorted(self.ink_offsets.keys() - self.left_out.keys())

    def writer_of_form(self) -> dict[str, str]:
        """A form with no page counts as a writer of its own, with an id as wide as the real ones."""
        forms = sorted(set().union(*self.forms_of_set.values()))
        return {form: self.writers.get(form, f"u{n:0{_WRITER_DIGITS - 1}}") for n, form in enumerate(forms)}


def _form(line: str) -> str:
    return line.rpartition("-")[0]


def whole_pages(folder: Path, forms: Collection[str]) -> Iterator[tuple[str, Ink]]:
    """The id and ink of each of `forms` whose page the downloads hold."""
    wanted = set(forms)
    for source in sorted(folder.glob("original-xml*")) or [folder]:
        for member in walk(source, (".xml",)):
            tag = _FORM_TAG.search(member.content[:_HEAD_BYTES].decode("latin-1"))
            if tag and (form := re.search(_FORM_ID, tag[0])) and form[0] in wanted:
                wanted.remove(form[0])
                yield form[0], read_iamondb(parse_xml(member.content, member.place), member.place)


def prepare_iamondb(
    folder: Path, data: Path, train_lines: int = 0, test_lines: int = 0
) -> dict[str, DataDir]:
    """Write a directory under `data` for each set that has ink, `all_transcripts.txt` and `left_out.log`.

    A count of lines other than 0 thins the training set, or each of the others.
    """
    data.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryFile(dir=data) as spool:
        corpus = _Corpus(spool)
        for member in walk(folder, (".xml", ".txt")):
            corpus.add(member)
        corpus.require_every_download(folder)
        lines, writers = corpus.usable_lines(), corpus.writer_of_form()
        prepared = {}
        for name in SET_LISTS:
            forms = corpus.forms_of_set.get(name, set())
            keyed = sorted((writers[_form(line)], line) for line in lines if _form(line) in forms)
            keyed = evenly_spread(keyed, (train_lines if name == "train" else test_lines) or len(keyed))
            if keyed:
                prepared[name] = write_ink_dir(data / name, (corpus.line(line, w) for w, line in keyed))
            elif name == "test":
                log.info("the test set's ink is not in %s, so that set is not prepared.", folder)
            else:
                raise InputError(f"{folder}: no line of {SET_LISTS[name]} has both ink and a transcript.")
    write_keyed(data / "all_transcripts.txt", corpus.transcripts)
    write_text(data / "left_out.log", "".join(f"{k} {why}\n" for k, why in sorted(corpus.left_out.items())))
    for reason, count in sorted(Counter(corpus.left_out.values()).items()):
        log.info("left out, as %s lists: %s × %d", data / "left_out.log", reason, count)
    return prepared
