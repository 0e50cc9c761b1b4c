"""Commands that score hypotheses and analyse their errors."""

from pathlib import Path
from typing import Annotated

import typer

from pyhwr.base.files import write_text
from pyhwr.base.outputs import OfKind
from pyhwr.scoring import summary
from pyhwr.scoring.errors import Mode, Unit
from pyhwr.scoring.transcripts import read_pairs

app = typer.Typer()

Reference = Annotated[str, typer.Argument(metavar="REF", help="`key text` lines, or sclite's trn.")]
Hypothesis = Annotated[str, typer.Argument(metavar="HYP", help="What was recognised, in the same form.")]
ModeOption = Annotated[
    Mode, typer.Option(help="A missing hypothesis is an error (strict), skipped (present) or empty (all).")
]
UnitOption = Annotated[
    Unit, typer.Option(help="Count words between spaces, characters, or words without their punctuation.")
]
Work = Annotated[Path, typer.Argument(help="A recipe's work folder.", exists=True, file_okay=False)]


@app.command()
def compute_wer(
    reference: Reference,
    hypothesis: Hypothesis,
    mode: ModeOption = Mode.strict,
    text: Annotated[bool, typer.Option(help="Has no effect, as in Kaldi.")] = False,
    unit: UnitOption = Unit.words,
) -> None:
    """Print Kaldi's word and sentence error rates, the character error rate, and HTK's %Corr and Acc."""
    [pairs], absent = read_pairs(reference, [hypothesis], mode)
    print(*summary.error_rates(pairs, absent, unit), sep="\n")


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
    systems, _ = read_pairs(reference, [hypothesis, second] if second else [hypothesis], mode)
    print(*summary.intervals(systems, unit, replications, utt2spk), sep="\n")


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
    from pyhwr.scoring.alignment import write_alignments

    write_alignments(reference, hypothesis, target, special_symbol, separator)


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
    from pyhwr.scoring.alignment import Confusions, named_steps
    from pyhwr.scoring.markdown import as_markdown

    named = named_steps(pairs or "")
    [lines], _ = read_pairs(reference, [hypothesis], mode)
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
    write_text(page, make_report(work, worst, baseline), OfKind("a report of pyhwr's", is_report))
    if str(page) != "-":
        print(page)
