"""Reading HTK's text model files (MMF) into plain arrays. `pyhwr.hmm.mmf` gives them meaning."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.base.files import decode_text, read_bytes
from pyhwr.formats.htk_strings import FIELD, unquote

MAX_VALUES = 2**25  # of a model set, with shared parts and repeats written out
DPROB_SCALE = -2371.8
DPROB_ZERO = 32767  # HTK reads this as probability 0

_MAX_COUNT = 32767  # HTK holds every size in 16 bits
_TOKEN = re.compile(r"\s*(<[^<>\s]*>|~[a-zA-Z]|[^\s<]{0,40})")
_NAME = re.compile(rf"\s*({FIELD.pattern})", re.ASCII)
_NUMBERS = re.compile(r"[^<~]*")
_DPROB = re.compile(r"([0-9]{1,5})(?:\*([0-9]{1,5}))?")
_BINARY = re.compile(rb"~[a-z][^\0]*\0")
_PLAIN_OPTION = re.compile(
    r"<(NULLD|DIAGC|(LPC|LPREFC|LPCEPSTRA|LPDELCEP|IREFC|MFCC|FBANK|MELSPEC|USER|DISCRETE|PLP|ANON)(_\w)*)>"
)
_UNSUPPORTED = {
    "full covariances": "<FULLC> <LLTC> <XFORMC> <INVDIAGC> <INVCOVAR> <LLTCOVAR> <XFORM> ~i ~c ~x",
    "tied mixtures": "<TMIX>",
    "duration models": "<DURATION> <POISSOND> <GAMMAD> <GEND> ~d",
    "transforms": "<INPUTXFORM> <PARENTXFORM> <RCLASS> ~a ~b ~j ~r",
}


class Mixture(NamedTuple):
    weights: np.ndarray  # (Gaussians,)
    means: np.ndarray  # (Gaussians, dimension)
    variances: np.ndarray  # (Gaussians, dimension)


class State(NamedTuple):
    streams: list[Any]  # for each, a Mixture or the (symbols,) natural-log probabilities of a discrete one
    weights: np.ndarray  # (streams,) exponents


class Hmm(NamedTuple):
    states: list[State]  # those that emit
    transitions: np.ndarray  # (states + 2, states + 2) probabilities, with the entry and exit states


class MmfReader:
    """Reads files one after another, as HTK's -H does. Shared parts are the same object at each use."""

    def __init__(self) -> None:
        self.hmms: dict[str, Hmm] = {}
        self.macros: dict[tuple[str, str], Any] = {}
        self._streams, self._values = 1, 0
        self._text, self._position = "", 0

    def read(self, path: Path | str) -> None:
        content = read_bytes(path)
        if _BINARY.match(content[:4096]):
            raise InputError(f"{path}: is a binary MMF. Save it as text, with HHEd and no -B.")
        self._text, self._position, place = decode_text(content, path), 0, ""
        parts: dict[str, Callable[[], Any]] = {
            "~s": self._state,
            "~t": self._transitions,
            "~m": self._gaussian,
            "~u": lambda: self._vector("<MEAN>", "~u"),
            "~v": lambda: self._vector("<VARIANCE>", "~v"),
            "~w": lambda: self._vector("<SWEIGHTS>", "~w"),
            "~h": self._hmm,
        }
        try:
            while kind := self._peek():
                place = ""
                if self._accept("~o"):
                    self._options()
                    continue
                if kind == "<BEGINHMM>":  # a file of one model takes the file's name
                    kind, name = "~h", Path(path).name
                elif kind in parts and self._accept(kind):
                    name = self._name()
                else:
                    raise self._unexpected("a macro such as ~h")
                place = f", {kind} {name[:60]}"
                if (kind, name) in self.macros:
                    raise InputError("is defined twice.")
                self.macros[kind, name] = parts[kind]()
                if kind == "~h":
                    self.hmms[name] = self.macros[kind, name]
        except InputError as error:
            line = self._text.count("\n", 0, self._match(_TOKEN).start(1)) + 1
            raise InputError(f"{path}, line {line}{place}: {error}") from None

    def _match(self, pattern: re.Pattern[str]) -> re.Match[str]:
        if not (match := pattern.match(self._text, self._position)):
            raise InputError("the file is cut short.")
        return match

    def _peek(self) -> str:
        """The next keyword or macro letter, in its usual case, or "" at the end."""
        match = self._match(_TOKEN)
        token = match[1] or self._text[match.end() : match.end() + 20]
        return token.lower() if token.startswith("~") else token.upper()

    def _accept(self, token: str) -> bool:
        if found := self._peek() == token:
            self._position = self._match(_TOKEN).end()
        return found

    def _unexpected(self, wanted: str) -> InputError:
        found = self._peek()
        for what, tokens in _UNSUPPORTED.items():
            if found in tokens.split():
                return InputError(f"{found}: pyhwr has no {what}.")
        return InputError(f"expected {wanted}, found {repr(found[:40]) if found else 'the end of the file'}.")

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._unexpected(token)

    def _name(self) -> str:
        match = self._match(_NAME)
        self._position = match.end()
        return unquote(match[1])

    def _fields(self) -> list[str]:
        match = self._match(_NUMBERS)
        self._position += len(match[0].rstrip())
        return match[0].split()

    def _numbers(self, count: int | None = None) -> np.ndarray:
        """All numbers up to the next keyword."""
        try:
            values = np.array(self._fields(), float)
        except ValueError as error:
            raise InputError(f"expected numbers: {str(error)[:80]}.") from None
        if not len(values) or (count and len(values) != count) or not (np.abs(values) < 1e38).all():
            raise InputError(f"expected {count or 'some'} finite numbers, found {len(values)} values.")
        return values

    def _counts(self, count: int | None = None) -> list[int]:
        values = self._numbers(count)
        if not ((values == values.round()) & (values >= 1) & (values <= _MAX_COUNT)).all():
            raise InputError(f"expected whole numbers from 1 to {_MAX_COUNT}.")
        return values.astype(int).tolist()

    def _spend(self, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise InputError(f"the models hold more than the limit of {MAX_VALUES:,} values.")

    def _shared(self, kind: str) -> Any:
        """The part that a macro names, or None if it is written out here."""
        if not self._accept(kind):
            return None
        if (kind, name := self._name()) not in self.macros:
            raise InputError(f"{kind} {name[:60]} is not defined. Give the file that defines it first.")
        return self.macros[kind, name]

    def _vector(self, keyword: str, macro: str, axes: int = 1) -> np.ndarray:
        if (shared := self._shared(macro)) is not None:
            return shared
        self._expect(keyword)
        values = self._numbers()
        size, values = int(values[0]), values[1:]
        if size < 1 or len(values) != size**axes:
            raise InputError(f"{keyword} {size} is followed by {len(values)} numbers.")
        return values.reshape((size,) * axes)

    def _transitions(self) -> np.ndarray:
        return self._vector("<TRANSP>", "~t", axes=2)

    def _options(self) -> None:
        while True:
            if self._accept("<STREAMINFO>"):
                self._streams = self._counts()[0]
            elif self._accept("<VECSIZE>"):
                self._counts(1)
            elif self._accept("<HMMSETID>"):
                self._name()
            elif not (_PLAIN_OPTION.fullmatch(token := self._peek()) and self._accept(token)):
                return

    def _gaussian(self) -> tuple[np.ndarray, np.ndarray]:
        if shared := self._shared("~m"):
            return shared
        mean, variance = self._vector("<MEAN>", "~u"), self._vector("<VARIANCE>", "~v")
        if len(mean) != len(variance) or variance.min() <= 0:
            raise InputError("a variance is not positive, or differs from its mean in length.")
        if self._accept("<GCONST>"):
            self._numbers(1)
        return mean, variance

    def _mixture(self) -> Mixture:
        """HTK leaves out components whose weight has fallen to 0, and so do we."""
        components = []
        while self._accept("<MIXTURE>"):
            components.append((self._numbers(2)[1], *self._gaussian()))
        components = components or [(1.0, *self._gaussian())]
        weights, means, variances = zip(*components, strict=True)
        if min(weights) < 0 or abs(sum(weights) - 1) > 0.01 or len({len(mean) for mean in means}) > 1:
            raise InputError("a mixture's weights do not add up to 1, or its means differ in length.")
        self._spend(2 * len(means) * len(means[0]))
        return Mixture(*(np.array(part)[np.array(weights) > 0] for part in (weights, means, variances)))

    def _discrete(self, symbols: int) -> np.ndarray:
        runs = [_DPROB.fullmatch(field) for field in re.sub(r" ?\* ?", "*", " ".join(self._fields())).split()]
        pairs = np.array([(run[1], run[2] or 1) for run in runs if run], int).reshape(-1, 2)
        if not all(runs) or pairs[:, 1].sum() != symbols or pairs[:, 0].max() > DPROB_ZERO:
            raise InputError(f"<DPROB> needs {symbols} integers from 0 to {DPROB_ZERO}, as <NUMMIXES> says.")
        self._spend(symbols)
        return np.repeat(pairs[:, 0], pairs[:, 1]) / DPROB_SCALE

    def _state(self) -> State:
        if shared := self._shared("~s"):
            self._spend(sum(2 * s.means.size if isinstance(s, Mixture) else s.size for s in shared.streams))
            return shared
        sizes = self._counts(self._streams) if self._accept("<NUMMIXES>") else [1] * self._streams
        weighted = self._peek() in ("<SWEIGHTS>", "~w")
        weights = self._vector("<SWEIGHTS>", "~w") if weighted else np.ones(self._streams)
        if len(weights) != self._streams:
            raise InputError(f"<SWEIGHTS> needs one weight for each of {self._streams} streams.")
        streams = []
        for number, size in enumerate(sizes, 1):
            if self._accept("<STREAM>") and self._counts(1) != [number]:
                raise InputError(f"expected <STREAM> {number}.")
            streams.append(self._discrete(size) if self._accept("<DPROB>") else self._mixture())
        return State(streams, weights)

    def _hmm(self) -> Hmm:
        self._expect("<BEGINHMM>")
        self._options()
        self._expect("<NUMSTATES>")
        [size] = self._counts(1)
        self._options()
        states = {}
        while self._accept("<STATE>"):
            [number] = self._counts(1)
            states[number] = self._state()
        transitions = self._transitions()
        if size < 3 or sorted(states) != list(range(2, size)) or len(transitions) != size:
            raise InputError(f"<NUMSTATES> {size} needs the states 2 to {size - 1} and <TRANSP> {size}.")
        self._expect("<ENDHMM>")
        return Hmm([states[number] for number in sorted(states)], transitions)
