"""The one way in which pyhwr parses XML: no entities, no network, and limits on size and depth."""

import codecs
import re
from typing import TypeAlias

from lxml import etree

from pyhwr.base.errors import InputError
from pyhwr.base.files import decode_text
from pyhwr.ink.files import limits

Element: TypeAlias = etree._Element

_TOO_DEEP = etree.XPath(f"boolean({'/*' * (limits.MAX_DEPTH + 1)})")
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
    limits.check(name, bytes=len(content), elements=content.count(b"<") - content.count(b"</"))
    text = _decode(content, name)
    if "<!ENTITY" in text:
        raise InputError(f"{name}: declares XML entities, which pyhwr does not expand. Save it without them.")
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    # A pasted photo is one value of many megabytes, so our own limits stand in for those of libxml2.
    parser = etree.XMLParser(
        encoding="utf-8",
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        huge_tree=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,  # real files repeat an xml:id, or begin it with a digit
    )
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        if error.code == etree.ErrorTypes.ERR_NO_MEMORY:
            raise limits.out_of_memory(name) from None
        if "Excessive depth" in error.msg:
            raise limits.too_deep(name) from None
        raise InputError(f"{name}: is not well-formed XML ({error.msg}). Export it again.") from None
    if _TOO_DEEP(root):
        raise limits.too_deep(name)
    return root


def local_name(element: Element) -> str:
    """The tag without its namespace."""
    return str(element.tag).rpartition("}")[2]
