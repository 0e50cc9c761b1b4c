"""The lines that the scoring commands print."""

from collections.abc import Iterator, Mapping, Sequence

from pyhwr.base.errors import InputError
from pyhwr.formats.conventions import conventions
from pyhwr.formats.keyed import read_keyed
from pyhwr.scoring.errors import ErrorCounts, Pair, Unit, kaldi_line, line_errors, total_errors


def error_rates(pairs: Mapping[str, Pair], absent: int, unit: Unit) -> Iterator[str]:
    """Kaldi's three lines, and under pyhwr's name the character error rate and HTK's line."""
    count, rate = line_errors, kaldi_line
    if as_kaldi := conventions().kaldi_scores:
        from pyhwr.scoring import as_kaldi as kaldi

        count, rate = kaldi.line_errors, kaldi.rate_line
    lines = [count(pair, unit) for pair in pairs.values()]
    total, wrong = sum(lines, ErrorCounts()), sum(line.errors > 0 for line in lines)
    yield rate("WER", total) + (" [PARTIAL]" if absent else "")
    yield f"%SER {f'{100 * wrong / len(lines):.2f}' if lines else '-nan'} [ {wrong} / {len(lines)} ]"
    yield f"Scored {len(lines)} sentences, {absent} not present in hyp."
    if not as_kaldi:
        yield kaldi_line("CER", total_errors(pairs.values(), Unit.chars))
        yield (
            f"WORD: %Corr={100 * total.recognition_rate:.2f}, Acc={100 * total.accuracy:.2f} "
            f"[H={total.hits}, D={total.deletions}, S={total.substitutions}, "
            f"I={total.insertions}, N={total.length}]"
        )


def intervals(
    systems: Sequence[Mapping[str, Pair]], unit: Unit, replications: int, utt2spk: str | None
) -> Iterator[str]:
    """The error rates of one system or two, and their difference. Lines are resampled, or whole writers."""
    if conventions().kaldi_scores and not utt2spk:
        from pyhwr.scoring import as_kaldi

        yield from as_kaldi.intervals(systems, unit, replications)
        return
    from pyhwr.scoring.significance import MIN_BLOCKS, compare, error_blocks, rate_interval

    writers = read_keyed(utt2spk) if utt2spk else None
    if writers is not None and (unknown := systems[0].keys() - writers.keys()):
        raise InputError(f"{utt2spk}: has no writer for {min(unknown)}. Give the utt2spk of the references.")
    blocks = [error_blocks(pairs, unit, writers) for pairs in systems]
    count, kind, label = (
        len(blocks[0]),
        "writers" if utt2spk else "lines",
        "CER" if unit == Unit.chars else "WER",
    )
    if count < 2:
        raise InputError(f"one of the {kind} is too few to resample. An interval needs {MIN_BLOCKS}.")
    too_few = f"({count} {kind} are too few for an interval, which needs {MIN_BLOCKS})"
    for number, system in enumerate(blocks, 1):
        value, low, high = rate_interval(system, replications)
        interval = (
            too_few if count < MIN_BLOCKS else f"95% Conf Interval [ {100 * low:.2f}, {100 * high:.2f} ]"
        )
        yield f"Set{number}: %{label} {100 * value:.2f} {interval}"
    if len(blocks) > 1:
        change, improves, p_value = compare(blocks[0], blocks[1], replications)
        value, low, high = (100 * rate for rate in change)
        if count >= MIN_BLOCKS:
            yield f"Probability of Set2 improving Set1: {100 * improves:.2f}"
        interval = too_few if count < MIN_BLOCKS else f"95% Conf Interval [ {low:+.2f}, {high:+.2f} ]"
        yield f"Set2 - Set1: {value:+.2f} {interval}"
        yield f"Paired permutation test over {count} {kind}: p = {p_value:.2g}"
