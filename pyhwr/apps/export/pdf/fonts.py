"""Embedded fonts that can spell any text.

Each distinct character gets a code of its own, so it is copied and found even if the font has no glyph for
it. The glyphs are those of DejaVu, which comes with matplotlib.
"""

import io
import logging
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import pikepdf
from fontTools import subset
from fontTools.ttLib import TTFont
from pikepdf import Dictionary, Name

from pyhwr.apps.export.pdf.syntax import compressed
from pyhwr.ink.contents import TypedText

ASCENT, DESCENT = 0.76, -0.24  # of the font's size
HIDDEN_WIDTH, _HIDDEN_SPACE = 0.634, 0.1
_FAMILIES = {"sans": ("Sans", "Oblique"), "serif": ("Serif", "Italic"), "mono": ("SansMono", "Oblique")}
_MOST_CODES = 2**16 - 2
_PAIRS_AT_ONCE = 100  # in a section of a CMap

logging.getLogger("fontTools").setLevel(logging.ERROR)


def face_of(text: TypedText) -> str:
    family, slanted = _FAMILIES[text.family]
    return f"DejaVu{family}-{'Bold' * text.bold}{slanted * text.italic}".rstrip("-")


def _load(face: str) -> TTFont:
    spec = find_spec("matplotlib")  # importing it would take longer than the export
    assert spec and spec.origin
    return TTFont(
        io.BytesIO((Path(spec.origin).parent / f"mpl-data/fonts/ttf/{face}.ttf").read_bytes()),
        recalcTimestamp=False,
    )


@cache
def _widths(face: str) -> dict[str, float]:
    """In font sizes. The empty string has that of a missing glyph."""
    font = _load(face)
    glyphs = {"": ".notdef"} | {chr(code): name for code, name in font.getBestCmap().items()}
    return {character: font["hmtx"][name][0] / font["head"].unitsPerEm for character, name in glyphs.items()}


@lru_cache(8)
def _subset(face: str, characters: str) -> tuple[bytes, dict[str, int]]:
    """The font's file, and the number of each character's glyph in it."""
    font, stream = _load(face), io.BytesIO()
    options = subset.Options(hinting=False, notdef_outline=True, layout_features=[])
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "kern", "FFTM"]
    subsetter = subset.Subsetter(options)
    subsetter.populate(text=characters)
    subsetter.subset(font)
    font.save(stream)
    return stream.getvalue(), {
        chr(c): font.getGlyphID(name) for c, name in (font.getBestCmap() or {}).items()
    }


class Font:
    """hidden: nobody sees its glyphs, so every character borrows that of `n`."""

    def __init__(self, pdf: pikepdf.Pdf, face: str = "DejaVuSans", hidden: bool = False) -> None:
        self._pdf, self._face, self._hidden = pdf, face, hidden
        self._codes: dict[str, int] = {}
        self.name = "/PyhwrHidden" if hidden else f"/{face}"
        self.object = pdf.make_indirect(Dictionary(Type=Name.Font))

    def width(self, text: str) -> float:
        """In font sizes."""
        if self._hidden:
            return sum(_HIDDEN_SPACE if character == " " else HIDDEN_WIDTH for character in text)
        widths = _widths(self._face)
        return sum(widths.get(character, widths[""]) for character in text)

    def encode(self, text: str) -> str:
        """As an operand."""
        codes = self._codes
        whole = text.encode(errors="replace").decode()
        numbers = (
            codes.setdefault(c, len(codes) + 1) if len(codes) < _MOST_CODES else codes.get(c, 0)
            for c in whole
        )
        return f"<{''.join(f'{number:04x}' for number in numbers)}>"

    def _to_unicode(self) -> list[str]:
        pairs = [
            f"<{code:04x}> <{character.encode('utf-16-be').hex()}>" for character, code in self._codes.items()
        ]
        sections = (pairs[first : first + _PAIRS_AT_ONCE] for first in range(0, len(pairs), _PAIRS_AT_ONCE))
        return [
            "/CIDInit /ProcSet findresource begin 12 dict begin begincmap",
            "/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def",
            "/CMapName /Adobe-Identity-UCS def /CMapType 2 def",
            "1 begincodespacerange <0000> <ffff> endcodespacerange",
            *(row for some in sections for row in (f"{len(some)} beginbfchar", *some, "endbfchar")),
            "endcmap CMapName currentdict /CMap defineresource pop end end",
        ]

    def embed(self) -> None:
        """Once all the text is encoded."""
        pdf = self._pdf
        shown = [("n" if self._hidden and character != " " else character) for character in self._codes]
        file, glyphs = _subset(self._face, "".join(sorted({" ", *shown})))
        name = Name(f"/PYHWR{'H' if self._hidden else 'V'}+{self._face}")
        descriptor = Dictionary(
            Type=Name.FontDescriptor,
            FontName=name,
            Flags=4,
            FontBBox=[-1021, -463, 1793, 1232],
            ItalicAngle=0,
            Ascent=round(1000 * ASCENT),
            Descent=round(1000 * DESCENT),
            CapHeight=729,
            StemV=87,
            FontFile2=compressed(pdf, file, Length1=len(file)),
        )
        descendant = Dictionary(
            Type=Name.Font,
            Subtype=Name.CIDFontType2,
            BaseFont=name,
            CIDSystemInfo=Dictionary(Registry="Adobe", Ordering="Identity", Supplement=0),
            FontDescriptor=pdf.make_indirect(descriptor),
            W=[1, [round(1000 * self.width(character)) for character in self._codes]],
            CIDToGIDMap=compressed(pdf, b"".join(glyphs.get(c, 0).to_bytes(2) for c in ["", *shown])),
        )
        font = self.object
        font.Subtype, font.BaseFont, font.Encoding = Name.Type0, name, Name("/Identity-H")
        font.DescendantFonts, font.ToUnicode = (
            [pdf.make_indirect(descendant)],
            compressed(pdf, self._to_unicode()),
        )
