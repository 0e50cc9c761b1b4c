"""A second look at a page's lines with a neural LM, in reading order, so that each has its context."""

from dataclasses import dataclass, field, replace

from pyhwr.lattice.algorithms import best_path
from pyhwr.lattice.text_rescore import Context, RescoreOptions, TextModel, rescore_texts
from pyhwr.recognition.line_reader import LineReader
from pyhwr.recognition.pages import Piece, ReadPage


@dataclass(frozen=True)
class PageRescorer:
    model: TextModel
    options: RescoreOptions = field(default_factory=RescoreOptions)

    def __call__(self, page: ReadPage, lines: LineReader) -> ReadPage:
        context, rows = Context(), [list(row) for row in page.rows]
        for block in page.result.blocks:
            for number in block.lines:
                for place, piece in enumerate(rows[number]):
                    rows[number][place] = piece = self._rescored(piece, lines, str(context))
                    context.add(piece.line.text)
            context.end_block()
        return page.with_pieces(rows)

    def _rescored(self, piece: Piece, lines: LineReader, context: str) -> Piece:
        spell, scales = lines.decoder.grammar.text, lines.decoder.options.scales
        lattice = rescore_texts(piece.reading.lattice, scales, spell, self.model, context, self.options)
        if lattice is piece.reading.lattice:
            return piece
        reading = piece.reading._replace(lattice=lattice, path=best_path(lattice, scales))
        line = lines.describe(reading, piece.ink, piece.line.page)
        return Piece(replace(line, rotation=piece.line.rotation), reading, piece.ink)
