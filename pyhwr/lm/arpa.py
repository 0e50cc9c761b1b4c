"""ARPA files: read as SRILM, IRSTLM, the CMU toolkit, HTK and lmplz write them, written as kenlm wants."""

import logging
import re
from collections.abc import Iterator
from itertools import pairwise, repeat
from pathlib import Path

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import read_text
from pyhwr.formats.streams import open_output
from pyhwr.lm.lookup import add_missing_parts, add_word, sort_unique
from pyhwr.lm.ngram import ALIASES, BEGIN, END, NEVER, NgramModel, Ngrams

MAX_ORDER = 32
_BLOCK_BYTES = 2**21
_BLOCK_LINES = 2**16
_DATA = re.compile(rb"^[ \t]*\\data\\[ \t]*$", re.I | re.M)
_HEADING = re.compile(rb"\n[ \t]*\\(?:(\d{1,9})-grams:|end\\)", re.I)
_DECLARED = re.compile(rb"ngram[ \t]+(\d{1,9})[ \t]*=[ \t]*(\d{1,18})", re.I)
_IS_SPACE = np.array([bytes([code]).isspace() for code in range(256)])

log = logging.getLogger(__name__)


def is_kenlm_binary(path: Path | str) -> bool:
    if not Path(path).is_file():  # looking into a pipe would use it up
        return False
    with Path(path).open("rb") as stream:
        return stream.read(8) == b"mmap lm "


def read_arpa(path: Path | str, max_order: int | None = None) -> NgramModel:
    """Read a plain or gzipped file, leaving out the orders above `max_order` and empty ones at the top."""
    if is_kenlm_binary(path):
        raise InputError(f"{path}: a kenlm binary file cannot list its n-grams. Give the ARPA file here.")
    orders: list[Ngrams] = []
    index: dict[bytes, int] = {}
    for order, (section, declared) in enumerate(_sections(read_text(path).encode(), path)[:max_order], 1):
        blocks = [_parse(block, order, index, path) for block in _blocks(section)]
        ngrams = Ngrams(*map(np.concatenate, zip(*blocks, strict=True)))
        if declared != len(ngrams.ids):
            log.warning("%s: declares %d %d-grams and lists %d.", path, declared, order, len(ngrams.ids))
        orders.append(sort_unique(ngrams))
        if repeated := len(ngrams.ids) - len(orders[-1].ids):
            log.warning("%s: %d %d-grams are listed again. The first entry holds.", path, repeated, order)
    if not index:
        raise InputError(f"{path}: lists no words.")
    while not len(orders[-1].ids):
        orders.pop()
    orders[-1].backoff[:] = 0
    model = NgramModel(_standard_names([word.decode() for word in index]), orders)
    _add_sentence_marks(model, path)
    add_missing_parts(model)
    return model


def write_arpa(model: NgramModel, path: Path | str) -> None:
    """Write atomically; compressed if the name ends in `.gz` or `.xz`."""
    with open_output(Path(path), gzip_level=1) as stream:
        for text in _format(model):
            stream.write(text.encode())


def _format(model: NgramModel) -> Iterator[str]:
    words = np.array(model.words, object)
    yield "\\data\\\n"
    yield from (f"ngram {order}={len(ngrams.ids)}\n" for order, ngrams in enumerate(model.orders, 1))
    for order, ngrams in enumerate(model.orders, 1):
        yield f"\n\\{order}-grams:\n"
        top = order == len(model.orders)
        line = "%.7g\t" + " ".join(["%s"] * order) + ("\n" if top else "\t%.7g\n")
        for start in range(0, len(ngrams.ids), _BLOCK_LINES):
            rows = slice(start, start + _BLOCK_LINES)
            columns = [ngrams.log_prob[rows], words[ngrams.ids[rows]], ngrams.backoff[rows]]
            table = np.column_stack(columns[:2] if top else columns)
            yield line * len(table) % tuple(table.ravel().tolist())
    yield "\n\\end\\\n"


def _sections(content: bytes, path: Path | str) -> list[tuple[bytes, int]]:
    """The entries of each order, and how many the header declares."""
    data = _DATA.search(content)
    if data is None:
        raise InputError(f"{path}: has no line \\data\\, so it is not an ARPA language model.")
    if content.lstrip()[:5] in (b"iARPA", b"qARPA"):
        raise InputError(f"{path}: is in IRSTLM's own format. Convert it with compile-lm --text=yes.")
    headings = []
    for heading in _HEADING.finditer(content, data.end()):
        headings.append(heading)
        if heading[1] is None:
            break
        if int(heading[1]) != len(headings):
            raise InputError(f"{path}: found the {int(heading[1])}-grams where {len(headings)}-grams belong.")
        if len(headings) > MAX_ORDER:
            raise InputError(f"{path}: has an order above the limit of {MAX_ORDER}.")
    else:
        raise InputError(f"{path}: has no line \\end\\, so it was cut short. Copy or create it again.")
    declared = {int(n): int(count) for n, count in _DECLARED.findall(content, data.end(), headings[0].end())}
    if missing := [n for n, count in declared.items() if count and n >= len(headings)]:
        raise InputError(f"{path}: declares {missing[0]}-grams, but has no section for them.")
    return [
        (content[heading.end() : following.start() + 1], declared.get(order, 0))
        for order, (heading, following) in enumerate(pairwise(headings), 1)
    ]


def _blocks(section: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(section):
        end = section.find(b"\n", start + _BLOCK_BYTES) + 1 or len(section)
        yield section[start:end]
        start = end


def _parse(
    block: bytes, order: int, index: dict[bytes, int], path: Path | str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ids, log probabilities and back-offs of whole lines. Unigrams add their words to `index`."""
    codes = np.frombuffer(b"\n" + block, np.uint8)
    space = _IS_SPACE[codes]
    field_starts = np.flatnonzero(space[:-1] & ~space[1:])
    bounds = np.unique(np.searchsorted(field_starts, np.flatnonzero(codes == ord("\n"))))
    first, widths = bounds[:-1], np.diff(bounds)
    fields = np.array(block.split(), object)

    def refuse(bad: np.ndarray, problem: str) -> None:
        for row in np.flatnonzero(bad)[:1]:
            line = b" ".join(fields[bounds[row] : bounds[row + 1]]).decode()[:100]
            raise InputError(f"{path}: the {order}-gram {line!r} {problem}.")

    refuse((widths <= order) | (widths > order + 2), f"needs {order + 1} or {order + 2} fields")
    log_prob, backoff = _numbers(fields[first]), np.zeros(len(first))
    weighted = widths == order + 2
    backoff[weighted] = _numbers(fields[first[weighted] + order + 1])
    refuse(~(log_prob < np.inf), "does not start with a number such as -1.5")
    refuse(~(backoff < -10 * NEVER), "has a word too many, or a back-off that is not a number such as -1.5")
    if (log_prob > 0).any():  # IRSTLM's rounding
        log.warning("%s: %d log probabilities above 0 are taken as 0.", path, (log_prob > 0).sum())

    words = fields[first[:, None] + np.arange(1, order + 1)].ravel().tolist()
    if order == 1:
        for word in words:
            index.setdefault(word, len(index))
    ids = np.fromiter(map(index.get, words, repeat(-1)), np.int32, len(words)).reshape(-1, order)
    refuse(ids.min(axis=1) < 0, "has a word that is not among the 1-grams")
    return ids, log_prob.clip(NEVER, 0).astype(np.float32), backoff.clip(NEVER).astype(np.float32)


def _numbers(fields: np.ndarray) -> np.ndarray:
    """Floats, with NaN for the first field that is none and all after it."""
    numbers: list[float] = []
    try:
        numbers.extend(map(float, fields.tolist()))
    except ValueError:
        numbers += [np.nan] * (len(fields) - len(numbers))
    return np.array(numbers)


def _standard_names(words: list[str]) -> list[str]:
    """Give the sentence marks and the unknown word their usual names, and undo HTK's escaped quotes."""
    if "!ENTER" in words:
        plain = [re.sub(r"""^\\(?=['"])""", "", word) for word in words]
        words = plain if len(set(plain)) == len(words) else words
    for alias, name in ALIASES.items():
        if alias in words and name not in words:
            words[words.index(alias)] = name
    return words


def _add_sentence_marks(model: NgramModel, path: Path | str) -> None:
    if BEGIN not in model.words:
        add_word(model, BEGIN, NEVER)
    if END not in model.words:
        log.warning("%s: lacks %s, so the end of a sentence costs nothing.", path, END)
        add_word(model, END, 0)
