import pytest

from pyhwr.base.errors import InputError
from pyhwr.ink.files import limits
from pyhwr.ink.files.xml import local_name, parse_xml


@pytest.mark.parametrize(
    ("declared", "saved"),
    [
        ("ISO-8859-1", "latin-1"),
        ("ISO-8859-1", "utf-8"),
        ("ISO-8859-1", "utf-16"),
        ("UTF-8", "utf-8-sig"),
        ("UTF-8", "cp1252"),
        ("UTF-16", "utf-8"),
        ("UTF-16", "utf-16-be"),
        ("nonsense", "utf-8"),
    ],
)
def test_text_survives_whatever_the_declaration_says(declared, saved):
    content = f'\r\n<?xml version="1.0" encoding="{declared}"?>\r\n<a>café &amp; tea</a>'.encode(saved)
    assert parse_xml(content, "x").text == "café & tea"


def test_a_declared_code_page_is_used():
    assert parse_xml('<?xml version="1.0" encoding="koi8-r"?><a>да</a>'.encode("koi8-r"), "x").text == "да"


def test_only_elements_are_left():
    root = parse_xml(b'<i:a xmlns:i="urn:x"><!-- note --><?style x?><i:b/></i:a>', "x")
    assert [local_name(element) for element in root.iter()] == ["a", "b"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_refused(encoding):
    with pytest.raises(InputError, match=r"x\.xml: declares XML entities"):
        parse_xml('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>'.encode(encoding), "x.xml")


def test_an_outside_dtd_is_not_read(tmp_path):
    (tmp_path / "a.dtd").write_text('<!ENTITY b "from outside">')
    root = parse_xml(f'<!DOCTYPE a SYSTEM "{tmp_path}/a.dtd"><a>&b;</a>'.encode(), "x")
    assert "outside" not in "".join(root.itertext())


def test_limits(monkeypatch):
    assert (
        len(list(parse_xml(b"<a>" * limits.MAX_DEPTH + b"</a>" * limits.MAX_DEPTH, "x").iter()))
        == limits.MAX_DEPTH
    )
    with pytest.raises(InputError, match="deeper than the limit of 128"):
        parse_xml(b"<a>" * 300 + b"</a>" * 300, "x")
    assert len(parse_xml(b"<a>" + b"1 " * 6_000_000 + b"</a>", "x").text) == 12_000_000
    monkeypatch.setitem(limits.LIMITS, "bytes", 3)
    with pytest.raises(InputError, match="more than the limit"):
        parse_xml(b"<a/>", "x")


@pytest.mark.parametrize("content", [b"", b"<a><b></a>", b"<a", b"hello"])
def test_broken_xml_names_the_file(content):
    with pytest.raises(InputError, match=r"x\.xml: is not well-formed"):
        parse_xml(content, "x.xml")
