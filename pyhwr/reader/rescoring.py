"""A second look at a page's lines with a neural LM, in reading order, so that each has its context."""

from dataclasses import dataclass, field, replace

from pyhwr.lattice.text_rescore import Context, Neighbours, RescoreOptions, TextModel, rescore_texts
from pyhwr.reader.line_reader import LineReader
from pyhwr.reader.pages import Piece, ReadPage


@dataclass(frozen=True)
class PageRescorer:
    model: TextModel
    options: RescoreOptions = field(default_factory=RescoreOptions)

    def __call__(self, page: ReadPage, lines: LineReader) -> ReadPage:
        context, rows = Context(), [list(row) for row in page.rows]
        for block in page.result.blocks:
            places = [(rows[number], place) for number in block.lines for place in range(len(rows[number]))]
            following = ["" if block.kind == "table" else row[place].line.text for row, place in places[1:]]
            for (row, place), after in zip(places, [*following, ""], strict=True):
                row[place] = self._rescored(row[place], lines, Neighbours(str(context), after))
                context.add(row[place].line.text)
            context.end_block()
        return page.with_pieces(rows)

    def _rescored(self, piece: Piece, lines: LineReader, neighbours: Neighbours) -> Piece:
        spell, scales = lines.decoder.grammar.text, lines.decoder.options.scales
        lattice = rescore_texts(piece.reading.lattice, scales, spell, self.model, neighbours, self.options)
        if lattice is piece.reading.lattice:
            return piece
        reading = piece.reading.with_lattice(lattice, scales)
        line = lines.describe(reading, piece.ink, piece.line.page)
        return Piece(replace(line, rotation=piece.line.rotation), reading, piece.ink)
