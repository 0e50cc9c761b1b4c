"""Commands that score hypotheses and analyse their errors."""

import re
from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.errors import InputError
from pyhwr.base.files import split_fields, write_text
from pyhwr.cli.kaldi_names import as_kaldi
from pyhwr.cli.lines import each_line
from pyhwr.scoring.errors import (
    ErrorCounts,
    Mode,
    Pair,
    Unit,
    kaldi_line,
    line_errors,
    pair_lines,
    total_errors,
)

app = typer.Typer()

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


def _errors_of_lines(pairs: dict[str, Pair], unit: Unit) -> list[ErrorCounts]:
    if not as_kaldi():
        return [line_errors(pair, unit) for pair in pairs.values()]
    from pyhwr.scoring import as_kaldi as kaldi

    return [kaldi.line_errors(pair, unit) for pair in pairs.values()]


def _print_kaldis_intervals(systems: list[dict[str, Pair]], unit: Unit, replications: int) -> None:
    import numpy as np

    from pyhwr.scoring.as_kaldi import Bootstrap

    bootstrap = Bootstrap(replications)
    tables = [
        np.array([(line.errors, line.length) for line in _errors_of_lines(pairs, unit)]) for pairs in systems
    ]
    for number, lines in enumerate(tables, 1):
        mean, half = (100 * rate for rate in bootstrap.interval(lines))
        print(f"Set{number}: %WER {mean:.2f} 95% Conf Interval [ {mean - half:.2f}, {mean + half:.2f} ]")
    if len(tables) > 1:
        print(f"Probability of Set2 improving Set1: {100 * bootstrap.improvement(*tables):.2f}")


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
    lines = _errors_of_lines(pairs, unit)
    total, wrong = sum(lines, ErrorCounts()), sum(line.errors > 0 for line in lines)
    print(kaldi_line("WER", total) + (" [PARTIAL]" if absent else ""))
    print(f"%SER {100 * wrong / len(lines):.2f} [ {wrong} / {len(lines)} ]")
    print(f"Scored {len(lines)} sentences, {absent} not present in hyp.")
    if as_kaldi():
        return
    print(kaldi_line("CER", total_errors(pairs.values(), Unit.chars)))
    print(
        f"WORD: %Corr={100 * total.recognition_rate:.2f}, Acc={100 * total.accuracy:.2f} [H={total.hits}, "
        f"D={total.deletions}, S={total.substitutions}, I={total.insertions}, N={total.length}]"
    )


@app.command()
def compute_wer_bootci(
    reference: Reference,
    hypothesis: Hypothesis,
    second: Annotated[str | None, typer.Argument(metavar="[HYP2]", help="A system to compare.")] = None,
    mode: ModeOption = Mode.strict,
    replications: Annotated[int, typer.Option(min=100, max=10**6, help="How often to resample.")] = 10_000,
    unit: UnitOption = Unit.words,
    utt2spk: Annotated[str | None, typer.Option(help="Resample these writers, not single lines.")] = None,
) -> None:
    """Print the 95% confidence interval of an error rate, and test whether two systems differ."""
    from pyhwr.formats.keyed import read_keyed

    systems, _ = _read_pairs(reference, [hypothesis, second] if second else [hypothesis], mode)
    if as_kaldi() and not utt2spk:
        _print_kaldis_intervals(systems, unit, replications)
        return
    from pyhwr.scoring.significance import compare, error_blocks, rate_interval

    writers = read_keyed(utt2spk) if utt2spk else None
    if writers is not None and (unknown := systems[0].keys() - writers.keys()):
        raise InputError(f"{utt2spk}: has no writer for {min(unknown)}. Give the utt2spk of the references.")
    blocks, kind = (
        [error_blocks(pairs, unit, writers) for pairs in systems],
        "writers" if utt2spk else "lines",
    )
    if len(blocks[0]) < 2:
        raise InputError(f"{utt2spk or reference}: resampling needs two {kind} or more, and there is one.")
    for number, system in enumerate(blocks, 1):
        value, low, high = (100 * rate for rate in rate_interval(system, replications))
        print(f"Set{number}: %WER {value:.2f} 95% Conf Interval [ {low:.2f}, {high:.2f} ]")
    if second:
        change, improves, p_value = compare(blocks[0], blocks[1], replications)
        value, low, high = (100 * rate for rate in change)
        print(f"Probability of Set2 improving Set1: {100 * improves:.2f}")
        print(f"Set2 - Set1: {value:+.2f} 95% Conf Interval [ {low:+.2f}, {high:+.2f} ]")
        print(f"Paired permutation test over {len(blocks[0])} {kind}: p = {p_value:.2g}")


@app.command()
def align_text(
    reference: Reference,
    hypothesis: Hypothesis,
    target: Annotated[str, typer.Argument(help="Where to write `key a a ; b <eps> ; …`.")] = "ark,t:-",
    special_symbol: Annotated[
        str, typer.Option(help="Stands opposite an inserted or deleted word.")
    ] = "<eps>",
    separator: Annotated[str, typer.Option(help="Stands between the pairs.")] = ";",
) -> None:
    """Pair the words of each reference with those of its hypothesis."""
    from pyhwr.formats.codecs import TOKENS
    from pyhwr.formats.keyed import read_keyed
    from pyhwr.formats.tables import write_table
    from pyhwr.scoring.alignment import KALDI_ALIGN_TEXT, align

    references = read_keyed(reference)
    pairs = pair_lines(references, read_keyed(hypothesis), Mode.present, hypothesis)

    def words_of(key: str, _: str) -> list[list[str]]:
        if key not in pairs:
            raise InputError(f"{hypothesis} has no line for it.")
        return [split_fields(text) for text in pairs[key]]

    with write_table(target, TOKENS) as write:
        for key, (written, read) in each_line(references.items(), words_of, reference):
            if special_symbol in written + read:
                raise InputError(
                    f"key {key}: holds the word {special_symbol}. Choose another --special-symbol."
                )
            steps = align(written, read, KALDI_ALIGN_TEXT)
            write(key, [token or special_symbol for step in steps for token in (separator, *step)][1:])


def _named_pairs(names: str) -> list[tuple[str, str]]:
    """Both directions of each `a:b`. A comma or a colon may itself be one of the two."""
    pair = r"(.[^:,]*):(.[^:,]*)(?:,|$)"
    if re.sub(pair, "", names):
        raise InputError(f"--pairs takes a list such as e:l,s:S,a:d, not {names!r}.")
    return [step for a, b in re.findall(pair, names) for step in ((a, b), (b, a))]


@app.command()
def count_confusions(
    reference: Reference,
    hypothesis: Hypothesis,
    mode: ModeOption = Mode.strict,
    unit: UnitOption = Unit.chars,
    top: Annotated[int, typer.Option(min=1, help="How many of the commonest errors to list.")] = 20,
    pairs: Annotated[str | None, typer.Option(help="List these instead, both ways: e:l,s:S,a:d.")] = None,
) -> None:
    """Print how often one character or word was read as another."""
    from pyhwr.scoring.alignment import Confusions
    from pyhwr.scoring.markdown import as_markdown

    named = _named_pairs(pairs or "")
    [lines], _ = _read_pairs(reference, [hypothesis], mode)
    confusions = Confusions(lines.values(), unit)
    print(as_markdown(confusions.rows(named or confusions.commonest(top)), names=2))


@app.command()
def results(work: Work) -> None:
    """Print the scores of every decode in a work folder."""
    from pyhwr.scoring.markdown import as_markdown
    from pyhwr.scoring.results import NAME_COLUMNS, find_decodes, results_table

    print(as_markdown(results_table(find_decodes(work)), NAME_COLUMNS))


@app.command()
def report(
    work: Work,
    page: Annotated[Path | None, typer.Argument(help="The page to write; else WORK/report.html.")] = None,
    worst: Annotated[int, typer.Option(min=0, max=1000, help="Lines to show for each decode.")] = 10,
    baseline: Annotated[
        str | None, typer.Option(help="The system to test the others against; else the first by name.")
    ] = None,
) -> None:
    """Write one HTML page with the results, worst lines, confusions and errors by writer."""
    from pyhwr.scoring.report import is_report, make_report

    page = page or work / "report.html"
    write_text(page, make_report(work, worst, baseline), is_report)
    if str(page) != "-":
        print(page)
