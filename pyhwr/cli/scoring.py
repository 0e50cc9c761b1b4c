"""Commands that score hypotheses and analyse their errors."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.errors import InputError
from pyhwr.scoring.errors import ErrorCounts, Mode, Pair, Unit, line_errors, pair_lines, total_errors

app = typer.Typer()
log = logging.getLogger(__name__)

Reference = Annotated[str, typer.Argument(metavar="REF", help="`key text` lines: a file or an rspecifier.")]
Hypothesis = Annotated[str, typer.Argument(metavar="HYP", help="What was recognised, in the same form.")]
ModeOption = Annotated[
    Mode, typer.Option(help="A missing hypothesis is an error (strict), skipped (present) or empty (all).")
]
UnitOption = Annotated[
    Unit, typer.Option(help="Count words between spaces, characters, or words without their punctuation.")
]
Work = Annotated[Path, typer.Argument(help="A recipe's work folder.", exists=True, file_okay=False)]


def _read_pairs(reference: str, hypotheses: list[str], mode: Mode) -> tuple[list[dict[str, Pair]], int]:
    """For each system, the lines that are scored in all of them; and how many lines some system lacks."""
    from pyhwr.formats.keyed import read_keyed

    references = read_keyed(reference)
    texts = [read_keyed(name) for name in hypotheses]
    systems = [pair_lines(references, text, mode, name) for text, name in zip(texts, hypotheses, strict=True)]
    keys = [key for key in references if all(key in pairs for pairs in systems)]
    if not keys:
        raise InputError(f"{reference}: has no line to score. It is empty, or no hypothesis has its keys.")
    absent = sum(any(key not in text for text in texts) for key in references)
    return [{key: pairs[key] for key in keys} for pairs in systems], absent


def _kaldi_line(label: str, counts: ErrorCounts) -> str:
    return (
        f"%{label} {100 * counts.error_rate:.2f} [ {counts.errors} / {counts.length}, "
        f"{counts.insertions} ins, {counts.deletions} del, {counts.substitutions} sub ]"
    )


@app.command()
def compute_wer(
    reference: Reference,
    hypothesis: Hypothesis,
    mode: ModeOption = Mode.strict,
    text: Annotated[bool, typer.Option(help="Has no effect, as in Kaldi.")] = False,
    unit: UnitOption = Unit.words,
) -> None:
    """Print Kaldi's word and sentence error rates, the character error rate, and HTK's %Corr and Acc."""
    [pairs], absent = _read_pairs(reference, [hypothesis], mode)
    lines = [line_errors(pair, unit) for pair in pairs.values()]
    total, wrong = sum(lines, ErrorCounts()), sum(line.errors > 0 for line in lines)
    print(_kaldi_line("WER", total) + (" [PARTIAL]" if absent else ""))
    print(f"%SER {100 * wrong / len(lines):.2f} [ {wrong} / {len(lines)} ]")
    print(f"Scored {len(lines)} sentences, {absent} not present in hyp.")
    print(_kaldi_line("CER", total_errors(pairs.values(), Unit.chars)))
    print(
        f"WORD: %Corr={100 * total.recognition_rate:.2f}, Acc={100 * total.accuracy:.2f} [H={total.hits}, "
        f"D={total.deletions}, S={total.substitutions}, I={total.insertions}, N={total.length}]"
    )


@app.command()
def results(work: Work) -> None:
    """Print the scores of every decode in a work folder."""
    from pyhwr.scoring.results import as_markdown, find_decodes, results_table

    print(as_markdown(results_table(find_decodes(work))))
