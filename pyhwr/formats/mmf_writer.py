"""Writing HTK's text model files (MMF) from plain arrays."""

from collections.abc import Iterator

import numpy as np

from pyhwr.formats.htk_strings import quote
from pyhwr.formats.mmf_reader import DPROB_SCALE, DPROB_ZERO, Hmm, Mixture

_MAX_REPEAT = 255


def _row(values: np.ndarray) -> str:
    return " %.10g" * len(values) % tuple(values.tolist())


def format_vector(keyword: str, values: np.ndarray) -> str:
    return f"<{keyword}> {len(values)}\n{_row(values)}\n"


def format_options(widths: list[int], kind: str) -> str:
    """The `~o` macro, for streams of these widths and a parameter kind such as USER."""
    streams = " ".join(map(str, [len(widths), *widths]))
    return f"~o\n<STREAMINFO> {streams}\n<VECSIZE> {sum(widths)}<NULLD><{kind}><DIAGC>\n"


def _format_mixture(mixture: Mixture) -> Iterator[str]:
    for number, (weight, mean, variance) in enumerate(zip(*mixture, strict=True), 1):
        if len(mixture.weights) > 1:
            yield f"<MIXTURE> {number} {weight:.10g}\n"
        yield format_vector("MEAN", mean) + format_vector("VARIANCE", variance)
        yield f"<GCONST> {np.log(2 * np.pi * variance).sum():.10g}\n"


def _format_discrete(log_probs: np.ndarray) -> Iterator[str]:
    codes = np.clip(np.rint(log_probs * DPROB_SCALE), 0, DPROB_ZERO - 1).astype(int)
    starts = np.flatnonzero(np.diff(codes, prepend=-1) | (np.arange(len(codes)) % _MAX_REPEAT == 0))
    runs = zip(codes[starts].tolist(), np.diff(starts, append=len(codes)).tolist(), strict=True)
    fields = [f"{code}*{count}" if count > 1 else str(code) for code, count in runs]
    yield "<DPROB>\n"
    yield from (f" {' '.join(fields[start : start + 10])}\n" for start in range(0, len(fields), 10))


def format_hmm(name: str, hmm: Hmm) -> Iterator[str]:
    """The `~h` macro, in pieces."""
    yield f"~h {quote(name, always=True)}\n<BEGINHMM>\n<NUMSTATES> {len(hmm.transitions)}\n"
    for number, (streams, weights) in enumerate(hmm.states, 2):
        sizes = [len(stream.weights if isinstance(stream, Mixture) else stream) for stream in streams]
        yield f"<STATE> {number}\n<NUMMIXES> {' '.join(map(str, sizes))}\n"
        if len(streams) > 1 or weights[0] != 1:
            yield format_vector("SWEIGHTS", weights)
        for index, stream in enumerate(streams, 1):
            if len(streams) > 1:
                yield f"<STREAM> {index}\n"
            yield from _format_mixture(stream) if isinstance(stream, Mixture) else _format_discrete(stream)
    yield f"<TRANSP> {len(hmm.transitions)}\n"
    yield from (f"{_row(row)}\n" for row in hmm.transitions)
    yield "<ENDHMM>\n"
