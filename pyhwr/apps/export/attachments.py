"""Markdown with the files that it links: drawings, formulas, pictures, and the ink of doubtful words."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from functools import lru_cache

from pyhwr.apps.export.figures import figures, ink_of
from pyhwr.apps.export.flow import Token
from pyhwr.apps.export.markdown import FORMULA, Insert, to_markdown
from pyhwr.apps.export.sheets import Sheet, outline, sheets
from pyhwr.base.errors import InputError
from pyhwr.ink.contents import Picture
from pyhwr.ink.document import Document
from pyhwr.reader.result import Result

Attach = Callable[[str, bytes], str]  # takes a name's end, such as `drawing-1.svg`, and gives the whole name


def _by_page(result: Result) -> dict[int, Result]:
    parts: defaultdict[int, defaultdict[str, list]] = defaultdict(lambda: defaultdict(list))
    for field in ("lines", "blocks", "drawings"):
        for part in getattr(result, field):
            parts[part.page][field].append(part)
    return {
        page: Result(tuple(own["lines"]), blocks=tuple(own["blocks"]), drawings=tuple(own["drawings"]))
        for page, own in parts.items()
    }


def _pictures(sheet: Sheet, missing: list[str]) -> Iterator[tuple[Picture, bytes, str]]:
    for item in sheet.contents:
        if isinstance(item, Picture) and not item.is_background:
            from pyhwr.apps.export.pictures import as_web_picture

            try:
                yield item, *as_web_picture(item)
            except InputError as error:
                missing += [str(error)] * (str(error) not in missing)


def illustrated(
    result: Result, document: Document, attach: Attach, mark_doubtful: bool
) -> tuple[str, list[str]]:
    """The Markdown, and why each picture that it lacks could not be shown."""
    inserts, missing, counts, pages = [], list[str](), Counter[str](), _by_page(result)
    names: dict[bytes, str] = {}

    def attached(kind: str, suffix: str, content: bytes) -> str:
        if kind in ("drawing", "formula") or content not in names:
            counts[kind] += 1
            names[content] = attach(f"{kind}-{counts[kind]}{suffix}", content)
        return names[content]

    @lru_cache(1)
    def sheet_of(page: int) -> Sheet:
        own = Result(pages[page].lines if page in pages else (), y_axis=result.y_axis)
        return next(sheets(document, own, [page]))

    def link(token: Token) -> str:
        page = token.written[0][0]
        words = [word for its_page, word in token.written if its_page == page]
        return attached("word", ".svg", ink_of(sheet_of(page), words).encode())

    for number, page in enumerate(document.pages):
        if page.pictures or (number in pages and pages[number].drawings):
            sheet, own = sheet_of(number), pages.get(number, Result(()))
            for formula in (drawing for drawing in own.drawings if drawing.kind == "formula"):
                file = attached("formula", ".svg", ink_of(sheet, [formula]).encode())
                inserts.append(Insert(number, formula.box, FORMULA, file))
            for box, svg in figures(sheet, own):
                file = attached("drawing", ".svg", svg.encode())
                inserts.append(Insert(number, sheet.box_as_given(box), "Drawing", file))
            for picture, content, suffix in _pictures(sheet, missing):
                file = attached("picture", suffix, content)
                inserts.append(Insert(number, sheet.box_as_given(outline(picture)), "Picture", file))
    return to_markdown(result, inserts, link if mark_doubtful else None), missing
