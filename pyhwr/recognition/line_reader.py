"""What a page's lines are read with."""

from dataclasses import dataclass

from pyhwr.hmm.model import Model
from pyhwr.ink.document import Page
from pyhwr.ink.ink import Ink
from pyhwr.recognition.confidence import Calibration
from pyhwr.recognition.describe import describe
from pyhwr.recognition.reading import Reading, read_line
from pyhwr.recognition.result import Line
from pyhwr.search.decoder import Decoder


@dataclass(frozen=True)
class LineReader:
    model: Model
    decoder: Decoder
    calibration: Calibration | None = None

    def read(self, ink: Ink) -> Reading:
        """`ink` is one upright line, with y up."""
        return read_line(ink, self.model, self.decoder)

    def describe(self, reading: Reading, ink: Page, page: int) -> Line:
        """`ink` is the line in the input's coordinates, with the input's stroke numbers."""
        return describe(reading, ink, page, self.decoder, self.model.emission.subsampling, self.calibration)
