"""A second look at a page's lines with a neural LM, in reading order, so that each has its context."""

from dataclasses import dataclass, field, replace

from pyhwr.lattice.text_rescore import Context, Neighbours, TextModel, rescore_texts
from pyhwr.reader.language import LanguagePack
from pyhwr.reader.line_reader import LineReader
from pyhwr.reader.pages import Piece, ReadPage

_PROBE_WORDS = 60
# A model knows a language if its common words cost at most this many times those of the one it knows best.
_KNOWN_WITHIN = 1.3


@dataclass(frozen=True)
class PageRescorer:
    """main: the recogniser's main language, against which the model's knowledge of the others is judged."""

    model: TextModel
    main: LanguagePack
    _word_costs: dict[str, float] = field(default_factory=dict)

    def __call__(self, page: ReadPage, lines: LineReader) -> ReadPage:
        context, rows = Context(), [list(row) for row in page.rows]
        known = self._known([lines.decoders.packs[piece.reading.language] for row in rows for piece in row])
        for block in page.result.blocks:
            places = [(rows[number], place) for number in block.lines for place in range(len(rows[number]))]
            following = [
                row[place].line.text if block.kind != "table" and row[place].reading.language in known else ""
                for row, place in places[1:]
            ]
            for (row, place), after in zip(places, [*following, ""], strict=True):
                if row[place].reading.language in known:
                    row[place] = self._rescored(row[place], lines, Neighbours(str(context), after))
                    context.add(row[place].line.text)
            context.end_block()
        return page.with_pieces(rows)

    def _known(self, packs: list[LanguagePack]) -> set[str]:
        """Those of the languages that the model knows. It would bend the others' lines towards them."""
        by_code = {pack.code: pack for pack in (self.main, *packs)}
        if len(by_code) == 1:
            return set(by_code)
        for code, pack in by_code.items():
            if code not in self._word_costs and (words := pack.common_words[:_PROBE_WORDS]):
                self._word_costs[code] = float(self.model.costs("", [f" {word}" for word in words]).mean())
        costs = {code: cost for code, cost in self._word_costs.items() if code in by_code}
        return {code for code, cost in costs.items() if cost <= _KNOWN_WITHIN * min(costs.values())}

    def _rescored(self, piece: Piece, lines: LineReader, neighbours: Neighbours) -> Piece:
        decoder, options = lines.decoders[piece.reading.language], lines.tuning.neural
        spell, scales = decoder.grammar.text, decoder.options.scales
        lattice = rescore_texts(piece.reading.lattice, scales, spell, self.model, neighbours, options)
        if lattice is piece.reading.lattice:
            return piece
        reading = piece.reading.with_lattice(lattice, scales)
        line = lines.describe(reading, piece.ink, piece.line.page)
        return Piece(replace(line, rotation=piece.line.rotation), reading, piece.ink)
