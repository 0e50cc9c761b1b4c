"""The one way in which pyhwr parses XML: no entities, no network, and limits on size and depth."""

import codecs
import re
from typing import TypeAlias

from lxml import etree

from pyhwr.errors import InputError
from pyhwr.files import decode_text

MAX_XML_BYTES = 2**26
MAX_XML_DEPTH = 256  # libxml2 holds this limit, and that of 10 MB for one text or attribute value

Element: TypeAlias = etree._Element

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")


def _decode(content: bytes, name: object) -> str:
    """Editors re-save XML without mending its declaration, so that is believed only when UTF-8 fails."""
    if declared := _DECLARED_ENCODING.match(content):
        for encoding in ("utf-8", declared[1].decode()):
            try:
                if not codecs.lookup(encoding).name.startswith(("utf-16", "utf-32")):
                    return content.decode(encoding)
            except (LookupError, ValueError):
                continue
    return decode_text(content, name)


def parse_xml(content: bytes, name: object) -> Element:
    """The root element, without comments and processing instructions. `name` is for messages."""
    if len(content) > MAX_XML_BYTES:
        raise InputError(
            f"{name}: holds more than the limit of {MAX_XML_BYTES // 2**20} MB of XML. Split it."
        )
    text = _decode(content, name)
    if "<!ENTITY" in text:
        raise InputError(f"{name}: declares XML entities, which pyhwr does not expand. Save it without them.")
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=False,
        remove_comments=True,
        remove_pis=True,
    )
    try:
        return etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        if "Excessive depth" in error.msg:
            raise InputError(f"{name}: nests XML deeper than the limit of {MAX_XML_DEPTH} levels.") from None
        if "XML_PARSE_HUGE" in error.msg or "too long" in error.msg or "huge" in error.msg:
            raise InputError(f"{name}: one XML value is longer than the limit of 10 MB. Split it.") from None
        raise InputError(f"{name}: is not well-formed XML ({error.msg}). Export it again.") from None


def local_name(element: Element) -> str:
    """The tag without its namespace."""
    return str(element.tag).rpartition("}")[2]
