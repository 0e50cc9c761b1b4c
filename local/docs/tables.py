"""The manual's tables of figures. Each public method of `Tables` gives the lines of one."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from local.iamondb.papers.compare import CLAIMS, PUBLISHED, PUBLISHED_CONFUSIONS, verdict
from pyhwr.scoring.figures import Figure

VALID = "valid1+valid2"
VARIANTS = ("gmm_line_member_spread", "gmm_equalized_smooth", "gmm_equalized_robust")
# Liwicki, Schlapbach and Bunke's accuracies on the test set: closed and open.
PUBLISHED_FOR_WRITERS = {
    "reference": (63.1, 31.3),
    "scratch": (0.2, -36.8),
    "adapted_map": (66.7, 37.7),
    "adapted": ("", ""),
    "adapted_tuned": (73.2, 64.8),
}
UNMEASURED = "–"
MINUS = re.compile(r"(?<=[ (])-(?=\d)")


def table(headings: list[str], rows: Iterable[list[object]], names: int = 1) -> Iterator[str]:
    """The first `names` columns hold text, and the others numbers."""
    rule = "|" + "---|" * names + "--:|" * (len(headings) - names)
    heading, *lines = (MINUS.sub("−", f"| {' | '.join(map(str, row))} |") for row in [headings, *rows])
    yield from ("", heading, rule, *lines, "")


@dataclass(frozen=True)
class Tables:
    figures: dict[tuple[str, str, str, str], Figure]

    def _value(self, *key: str, form: str = ".1f") -> str:
        return format(float(self.figures[key].value), form) if key in self.figures else UNMEASURED

    def _count(self, *key: str, unit: str) -> str:
        return f"{int(self.figures[key].count):,} {unit}" if key in self.figures else UNMEASURED

    def _ranged(self, *key: str, form: str = ".1f") -> str:
        """With the longer arm of its interval."""
        if key not in self.figures or not (figure := self.figures[key]).low:
            return self._value(*key, form=form)
        arm = max(float(figure.high) - float(figure.value), float(figure.value) - float(figure.low))
        return f"{self._value(*key, form=form)}±{arm:{form.lstrip('+')}}"

    def headline(self) -> Iterator[str]:
        def row(ink: str, task: str, data_set: str, unit: str) -> list[object]:
            key = "english", task, data_set, "CER"
            return [ink, self._count(*key, unit=unit), f"{self._value(*key)}%"]

        rows = [
            row("whiteboards: IAM-OnDB's whole test set, line by line", "alone", "test", "lines"),
            row(
                "tablets: UNIPEN, from labs that gave no training ink",
                "alone",
                "test_lines_unseen_labs",
                "lines",
            ),
            row(
                "real notebooks, line by line; these lines also tuned the weights",
                "alone",
                "notebooks_valid",
                "lines",
            ),
            row("real pages of English prose", "prose", "english_notes", "pages"),
            row(
                "real pages of German, Spanish, Portuguese and Italian prose",
                "prose",
                "other_languages",
                "pages",
            ),
        ]
        return table(["ink by writers that it has never seen", "size", "characters wrong"], rows)

    def papers(self) -> Iterator[str]:
        def row(system: str) -> list[object]:
            paper = PUBLISHED.get(system, {})
            chars = [self._ranged(system, "chars", each, "char acc") for each in (VALID, "test")]
            words = [self._ranged(system, "closed", each, "word acc") for each in ("valid2", "test")]
            return [f"`{system}`", *chars, paper.get("chars", ""), *words, paper.get("closed", "")]

        chars = ["characters: validation", "test", "the paper's validation"]
        words = ["words: `valid2`", "test", "the paper's test"]
        return table(["system", *chars, *words], map(row, [*PUBLISHED, *VARIANTS]))

    def claims(self) -> Iterator[str]:
        def cell(system: str, base: str, sign: int | None, task: str, data_set: str) -> str:
            if (key := (system, task, data_set, f"gain over {base}")) not in self.figures:
                return UNMEASURED
            gain, low, high = map(float, self.figures[key][-3:])
            after, before = (PUBLISHED.get(name, {}).get(task) for name in (system, base))
            paper = f" ({after - before:+.1f})" if after and before else ""
            return f"{self._ranged(*key, form='+.1f')}{paper}: {verdict(sign, gain, low * high > 0)}"

        tried = [*CLAIMS, *((f"`{system}` helps", system, "gmm", 1) for system in VARIANTS)]
        rows = ([c, cell(*rest, "chars", VALID), cell(*rest, "closed", "test")] for c, *rest in tried)
        return table(["claim", "`chars`, validation", "`closed`, test"], rows, names=3)

    def confusions(self) -> Iterator[str]:
        pairs, systems = ("e↔l", "s↔S", "a↔d"), ("gmm", "gmm_line_member", "gmm_equalized", VARIANTS[-1])
        rows = (
            [
                f"`{s}`",
                *(self._value(s, "chars", VALID, pair, form=".0f") for pair in pairs),
                ", ".join(map(str, PUBLISHED_CONFUSIONS.get(s, ()))),
            ]
            for s in systems
        )
        return table(["confusions, validation", *pairs, "paper"], rows)

    def best(self) -> Iterator[str]:
        rows = (
            [m, *(self._ranged("best", "open", each, m) for each in ("valid2", "test"))]
            for m in ("CER", "WER")
        )
        return table(["`open`", "`valid2`", "test"], rows)

    def adaptation(self) -> Iterator[str]:
        def row(system: str) -> list[object]:
            both, (closed, opened) = (system, f"{system}_subpart"), PUBLISHED_FOR_WRITERS[system]
            accuracies = (self._ranged(name, "closed", "test", "word acc") for name in both)
            return [f"`{system}`", *accuracies, closed, *map(self._open_accuracy, both), opened]

        headings = [
            "test accuracy",
            "`closed`: `gmm`",
            "`gmm_subpart`",
            "paper",
            "open: `gmm`",
            "`gmm_subpart`",
        ]
        yield from table([*headings, "paper"], map(row, PUBLISHED_FOR_WRITERS))
        for suffix in ("", "_subpart"):
            if (key := (f"reference{suffix}", "closed", "test", "word acc")) in self.figures:
                gains = [
                    (f"{s}{suffix}", "closed", "test", f"gain over {key[0]}")
                    for s in ("adapted_map", "adapted")
                ]
                errors = 100 - float(self.figures[key].value)
                shares = [f"{float(self.figures[gain].value) / errors:.0%}" for gain in gains]
                yield (
                    f"With `gmm{suffix}`, MAP removes {shares[0]} of the test set's `closed` errors and the "
                    f"default method {shares[1]}, which is {self._ranged(*gains[1])} points."
                )

    def _open_accuracy(self, system: str) -> str:
        if not (errors := self.figures.get((system, "open", "test", "WER"))):
            return UNMEASURED
        return f"{100 - float(errors.value):.1f}±{float(errors.high) - float(errors.value):.1f}"

    def identification(self) -> Iterator[str]:
        cells = [(u, m) for m in ("identified", "EER") for u in ("identify_paragraph", "identify_line")]
        rows = (
            [
                f"`{system}`",
                f"`{each}`",
                *(self._ranged(system, unit, each, measure) for unit, measure in cells),
            ]
            for each in ("valid2", "test")
            for system in ("gmm_ubm", "backend", "english", "english_altered")
        )
        yield from table(
            ["system", "set", "identified: paragraph", "line", "EER: paragraph", "line"], rows, 2
        )
        unknown, known = (
            self._value("english", "identify_paragraph", "test", m)
            for m in ("called unknown", "stranger called known")
        )
        yield f"At the default threshold, `english` calls {unknown}% of the test paragraphs by enrolled"
        yield f"writers unknown, and {known}% of those by strangers known."

    def model(self) -> Iterator[str]:
        rates = {"CER": "CER", "WER": "WER"}
        kinds = [
            ("whiteboard lines", "alone", "valid2", "test", rates),
            ("whiteboard pages", "pages", "valid2", "test", rates),
            ("tablet lines", "alone", "valid_lines", "test_lines", rates),
            ("the same, from unseen labs only", "alone", "", "test_lines_unseen_labs", rates),
            ("tablet words", "alone", "valid_words", "test_words", {"exact": "read exactly"}),
            (
                "tablet characters",
                "alone",
                "valid_characters",
                "test_characters",
                {"caseless": "right, in either case"},
            ),
            (
                "Vietnamese lines",
                "alone",
                "vietnamese_valid",
                "vietnamese_test",
                {"CER": "CER, spaces aside"},
            ),
        ]
        rows = (
            [ink, label, *(self._ranged("english", task, each, measure) for each in (valid, test))]
            for ink, task, valid, test, measures in kinds
            for measure, label in measures.items()
        )
        return table(["ink", "per cent", "validation", "test"], rows, 2)

    def notes(self) -> Iterator[str]:
        kinds = [
            ("notebooks' lines, each alone", "alone", "notebooks_valid", "CER", "lines"),
            ("the same", "alone", "notebooks_valid", "calibration error", "lines"),
            ("English prose", "prose", "english_notes", "CER", "pages"),
            ("the same", "prose", "english_notes", "WER", "pages"),
            ("other English pages", "mixed", "english_notes", "word F1", "pages"),
            ("all English pages", "signs", "english_notes", "arrows found", "arrows"),
            ("prose in other languages", "prose", "other_languages", "CER", "pages"),
            ("the same", "signs", "other_languages", "accented words right", "words"),
        ]
        rows = (
            [ink, key[-1], self._count("english", *key, unit=unit), self._ranged("english", *key)]
            for ink, *key, unit in kinds
        )
        return table(["ink", "measure", "size", "per cent"], rows, 2)

    def profiles(self) -> Iterator[str]:
        sets = {"`valid2`": "valid2", "notebooks": "notebooks_valid"}
        sets |= {"tablet lines": "valid_lines", "tablet words": "valid_words"}
        systems = "english", "english+profile", "english+untranscribed"
        rows = (
            [
                label,
                self._count("english", "enrolled", each, "CER", unit="samples"),
                *(self._value(system, "enrolled", each, "CER", form=".2f") for system in systems),
            ]
            for label, each in sets.items()
        )
        return table(["ink", "read", "CER without", "with a profile", "from no transcript"], rows)

    def boards(self) -> Iterator[str]:
        sets = {"`valid2`": "valid2", "tablet lines": "test_lines", "notebooks": "notebooks_valid"}
        measures = {
            "lines with the right writer, nobody enrolled": "right, nobody enrolled",
            "the same, three writers in four enrolled": "right, enrolled",
            "one person's pages that have one writer": "one writer",
            "equal error rate, one line against one profile": "EER",
        }
        rows = (
            [label, *(self._value("embedding", "boards", each, measure) for each in sets.values())]
            for label, measure in measures.items()
        )
        return table(["per cent", *sets], rows)

    def neural(self) -> Iterator[str]:
        def change(task: str, data_set: str, measure: str) -> str:
            form = ".2f" if measure.isupper() else ".0f"
            values = [
                self._value(s, task, data_set, measure, form=form) for s in ("english", "english+neural")
            ]
            return "" if UNMEASURED in values else "→".join(values)

        pages = "some_pages", "valid2"
        measures = "CER", "WER", "wrong names", "wrong numbers", "wrong unknown words"
        sets = {"valid2": "of `valid2`'s pages", "test": "of the test pages"}
        headings = (self._count("english", "some_pages", name, "CER", unit=sets[name]) for name in sets)
        yield from table(
            ["per cent, without→with", *headings],
            ([each, *(change("some_pages", name, each) for name in sets)] for each in measures),
        )
        times = (
            self._value(s, *pages, "seconds per line", form=".2f") for s in ("english+neural", "english")
        )
        yield "A line takes {} s in all, where it takes {} s without.".format(*times)

    def search(self) -> Iterator[str]:
        def row(system: str) -> list[object]:
            kinds = ("all", "known", "unknown")
            return [
                system,
                self._value(system, "search_all", "valid2", "missed", form=".0f"),
                self._value(system, "search_all", "valid2", "precision"),
                *(
                    self._value(system, f"search_{kind}", "valid2", "mean average precision")
                    for kind in kinds
                ),
            ]

        count = getattr(self.figures.get(("lattices", "search_all", "valid2", "missed")), "count", UNMEASURED)
        headings = [
            "searched",
            f"missed, of {count}",
            "precision",
            "mean average precision",
            "known",
            "unknown words",
        ]
        return table(headings, map(row, ("best text", "lattices")))
