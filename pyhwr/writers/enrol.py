"""From a writer's ink to a profile."""

import logging
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from pyhwr.base.errors import InputError
from pyhwr.decoder.decoder import frame_scores
from pyhwr.hmm.adapt import TAU, TranscribedLine, check_fit
from pyhwr.hmm.model import Model
from pyhwr.hmm.model_file import fingerprint
from pyhwr.ink.ink import Ink
from pyhwr.lm.tokens import normalize_spacing
from pyhwr.nnet.adapt import HELD_OUT, NetworkUpdate
from pyhwr.writers.adapting import EnrolledLine, adapt_to_lines, features_for, method_for, most_steps
from pyhwr.writers.background import Background
from pyhwr.writers.embedding import load_writer_model
from pyhwr.writers.options import Method
from pyhwr.writers.profile import Profile, tidy_name
from pyhwr.writers.same_ink import StrokeShapes

MIN_FRAMES = 20  # of a line: about two letters
MIN_TOTAL_FRAMES = 150  # of a writer: about three words
MAX_LINES = 5000
_TYPOGRAPHIC = dict(zip("‘’‚ʼ“”„‐‑–—", "''''\"\"\"----", strict=True)) | {"…": "..."}

Transcriber = Callable[[Ink], str]  # raises InputError if it is unsure of the line

log = logging.getLogger(__name__)


class Sample(NamedTuple):
    """One written line. `label` is what messages call it; `text` and `writer` are empty if unknown.

    is_checked: a person gave or corrected the text, so it may replace that of a line already enrolled.
    """

    label: str
    ink: Ink
    text: str = ""
    writer: str = ""
    is_checked: bool = True


def example_of(model: Model, features: np.ndarray, text: str) -> TranscribedLine:
    """A line to adapt to. InputError says why it will not do."""
    text = normalize_spacing(
        "".join(c if c in model.topology.index else _TYPOGRAPHIC.get(c, c) for c in text)
    )
    check_fit(model, frame_scores(model.emission, features), text)
    return TranscribedLine(features, text)


def _no_graph(ink: Ink) -> str:
    raise InputError("it has no transcript, and there is no graph to read it with. Give --graph.")


def _log_refusal(sample: Sample, reason: str) -> None:
    log.warning("%s is skipped: %s", sample.label, reason)


def _merged(earlier: Sequence[EnrolledLine], new: Sequence[tuple[EnrolledLine, bool]]) -> list[EnrolledLine]:
    """Ink that comes again counts once. Its text changes only for a checked one, or if the line has grown.

    new: each line, and whether its text was checked. Lines without text serve only to identify the writer.
    """
    lines = list(earlier)
    unclaimed = {place: StrokeShapes.of(line.ink) for place, line in enumerate(earlier)}
    for line, is_checked in new:
        shapes = StrokeShapes.of(line.ink)
        place = next((place for place, old in unclaimed.items() if shapes.contains(old)), None)
        if place is None:
            lines.append(line)
            continue
        del unclaimed[place]
        has_grown = line.ink.num_strokes > lines[place].ink.num_strokes
        if line.text and (is_checked or has_grown or not lines[place].text):
            lines[place] = line
    return lines


def _new_lines(
    samples: Iterable[Sample],
    model: Model,
    background: Background,
    transcribe: Transcriber,
    refuse: Callable[[Sample, str], None],
    step: Callable[[], None],
) -> tuple[list[tuple[EnrolledLine, bool]], dict[Ink, int]]:
    """The usable samples, as `_merged` takes them, and the number of frames of each ink."""
    new: list[tuple[EnrolledLine, bool]] = []
    frames: dict[Ink, int] = {}
    for sample in samples:
        step()
        try:
            frames[sample.ink] = len(features := features_for(model, sample.ink))
            if len(features) < MIN_FRAMES:
                raise InputError("it has too little ink.")
            background.frames(sample.ink)
            new.append((EnrolledLine(sample.ink, ""), False))  # identification needs no transcript
            text = example_of(model, features, sample.text or transcribe(sample.ink)).text
            new[-1] = EnrolledLine(sample.ink, text), sample.is_checked and bool(sample.text)
        except InputError as error:
            refuse(sample, str(error))
    return new, frames


def enrol(
    name: str,
    samples: Iterable[Sample],
    model: Model,
    background: Background,
    transcribe: Transcriber | None = None,
    method: Method | None = None,
    tau: float | None = None,
    keep_ink: bool = True,
    *,
    earlier: Profile | None = None,
    refuse: Callable[[Sample, str], None] = _log_refusal,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Profile:
    """A profile of the samples and of all the lines of `earlier`, whose name, method and τ are the defaults.

    transcribe: reads lines without a transcript. refuse: is told each sample that cannot be used, and why.
    progress: is told the steps done, and the most that there will be.
    """
    name, samples = earlier.name if earlier else tidy_name(name), list(samples)
    method = method_for(model, method or (earlier.method if earlier else Method.full))
    if earlier and not earlier.enrolled:
        raise InputError(
            f"the profile of {name!r} keeps no ink, so nothing can be added to it. Use another name, or "
            "start it anew with pyhwr enrol --replace."
        )
    old = [*earlier.enrolled, *(EnrolledLine(ink, "") for ink in earlier.untranscribed)] if earlier else []
    if len(old) + len(samples) > MAX_LINES:
        raise InputError(f"{name!r} would have more than the limit of {MAX_LINES:,} lines. Enrol with fewer.")
    if tau is None and earlier and (earlier.tau != TAU or earlier.lines >= 2 * HELD_OUT):
        tau = earlier.tau  # otherwise there were too few lines to choose it
    count = len(old) + len(samples)
    done, total = 0, 2 * count + most_steps(count, method, tau)

    def step() -> None:
        nonlocal done
        progress(done := min(done + 1, total), total)

    new, frames = _new_lines(samples, model, background, transcribe or _no_graph, refuse, step)
    lines, points = _merged(old, new), []
    for ink, _ in lines:
        step()
        points.append(background.frames(ink))
    examples, usable = [line for line in lines if line.text], sum(bool(line.text) for line, _ in new)
    if not usable or sum(frames.get(ink, MIN_TOTAL_FRAMES) for ink, _ in examples) < MIN_TOTAL_FRAMES:
        raise InputError(
            f"{name!r} is not enrolled: {usable} of {len(samples)} lines can be used, which is too "
            "little ink. Give a full line at least, and better a page."
        )
    adaptation, tau = adapt_to_lines(model, examples, method, tau, step)
    if isinstance(adaptation, NetworkUpdate) and not adaptation.steps:
        log.info(
            "Adapting the network to %r was not seen to help, so it stays as it is. More lines may.", name
        )
    kept, writers = lines if keep_ink else [], load_writer_model()
    return Profile(
        *(name, fingerprint(model), background, background.writer_gmm(points), adaptation, method, tau),
        lines=len(examples),
        enrolled=tuple(line for line in kept if line.text),
        untranscribed=tuple(line.ink for line in kept if not line.text),
        hands={writers.fingerprint: writers.hands([ink for ink, _ in lines]).summed()},
    )
