"""Small files of each format. Strokes are lists of x and y, with y pointing down."""

import base64
import io
import json
import struct
import tarfile
import textwrap
import zipfile

import numpy as np
import pikepdf
from PIL import Image

A = [[10, 20], [14, 28], [18, 22], [22, 30]]
B = [[110, 20], [114, 28], [118, 22]]


class Zip(dict):
    """The members of an archive."""


def packed(content):
    if isinstance(content, Zip):
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, member in content.items():
                archive.writestr(name, packed(member))
        return buffer.getvalue()
    if isinstance(content, bytes):
        return content
    return (content if isinstance(content, str) else json.dumps(content)).encode()


def seen(document, page=0):
    """A page's strokes in the file's coordinates."""
    sign = [1, -1 if document.y_axis == "down" else 1]
    return [(stroke * sign).round(3).tolist() for stroke in document.pages[page].ink.strokes]


def moved(stroke, x, y):
    return np.add(stroke, [x, y]).tolist()


def rm_stroke(points, tool=17, colour=0, width=2):
    return tool, colour, width, points


def rm_old(*layers, version=5):
    content = f"reMarkable .lines file, version={version}".encode().ljust(43) + struct.pack("<I", len(layers))
    for layer in layers:
        content += struct.pack("<I", len(layer))
        for tool, colour, width, points in layer:
            content += struct.pack("<IIIf", tool, colour, 0, 2) + bytes(4 * (version == 5))
            content += struct.pack("<I", len(points))
            content += b"".join(struct.pack("<6f", x, y, 0, 0, width, 1) for x, y in points)
    return content


def _varint(value):
    return bytes([value]) if value < 128 else bytes([value & 127 | 128]) + _varint(value >> 7)


def rm_fields(fields):
    """A tuple is an id, a dict or bytearray is nested, and bytes are a number."""
    content = b""
    for index, value in fields.items():
        if isinstance(value, tuple):
            content += _varint(index << 4 | 15) + _varint(value[0]) + _varint(value[1])
        elif isinstance(value, bytes):
            content += _varint(index << 4 | len(value)) + value
        else:
            inner = rm_fields(value) if isinstance(value, dict) else value
            content += _varint(index << 4 | 12) + struct.pack("<I", len(inner)) + inner
    return content


def rm_block(kind, fields, version=2):
    content = rm_fields(fields)
    return struct.pack("<IBBBB", len(content), 0, 1, version, kind) + content


def rm_item(parent, key, value):
    return {1: parent, 2: key, 3: (0, 0), 4: (0, 0), 5: bytes(4)} | ({6: bytearray(value)} if value else {})


def rm_group(key, parent=(0, 1), visible=True, anchor=None, x=0):
    node = {1: key, 2: {1: (0, 0), 2: bytearray(b"\0\1")}, 3: {1: (0, 0), 2: bytes([visible])}}
    if anchor:
        values = {7: anchor, 8: b"\2", 9: bytes(4), 10: struct.pack("<f", x)}
        node |= {index: {1: (0, 0), 2: value} for index, value in values.items()}
    return rm_block(2, node) + rm_block(4, rm_item(parent, (2, key[1]), b"\2" + rm_fields({2: key})))


def rm_line(number, stroke, group=(0, 11), version=2):
    """Without a stroke, a deleted one."""
    value = None
    if stroke:
        tool, colour, width, points = stroke
        rows = [
            struct.pack("<ffHHBB", x, y, 0, 4 * width, 0, 0)
            if version > 1
            else struct.pack("<6f", x, y, 0, 0, width, 0)
            for x, y in points
        ]
        pen = {1: struct.pack("<I", tool), 2: struct.pack("<I", colour), 3: bytes(8), 4: bytes(4)}
        value = b"\3" + rm_fields(pen | {5: bytearray(b"".join(rows)), 6: (0, 1)})
    return rm_block(5, rm_item(group, (1, number), value), version)


def rm_text(first, text, y):
    string = bytearray(_varint(len(text)) + b"\1" + text.encode())
    run = rm_fields({0: {2: first, 3: (0, 0), 4: (0, 0), 5: bytes(4), 6: string}})
    body = {1: {1: bytearray(b"\1" + run)}, 2: {1: bytearray(b"\0")}}
    return rm_block(
        7, {1: (0, 0), 2: body, 3: bytearray(struct.pack("<dd", -468, y)), 4: struct.pack("<f", 936)}
    )


def rm_v6(*blocks):
    return b"reMarkable .lines file, version=6".ljust(43) + rm_group((0, 11)) + b"".join(blocks)


def rnote_brush(points, **style):
    first, *rest = ({"pos": point, "pressure": 0.5} for point in points)
    path = {"start": first, "segments": [{"lineto": {"end": end}} for end in rest]}
    return {"brushstroke": {"path": path, "style": {"smooth": {"stroke_width": 2} | style}}}


def rnote(*entries, version="0.13.0"):
    """An entry is a stroke, its place in time and its layer."""
    snapshot = {
        "document": {
            "x": 0,
            "y": 0,
            "width": 800,
            "height": 1100,
            "layout": "fixed_size",
            "format": {"dpi": 96},
        },
        "stroke_components": [{"value": None}, *({"value": stroke} for stroke, _, _ in entries)],
        "chrono_components": [
            {"value": None},
            *({"value": {"t": t, "layer": layer}} for _, t, layer in entries),
        ],
    }
    return {"version": version, "data": {"engine_snapshot": snapshot}}


def freedraw(points, **more):
    x, y = points[0]
    return {"type": "freedraw", "x": x, "y": y, "points": moved(points, -x, -y), "strokeWidth": 1} | more


def excalidraw(*elements, version=2):
    return {"type": "excalidraw", "version": version, "elements": list(elements)}


def tl_shape(key, points, parent="page:1", kind="draw", props=None, **more):
    segments = [{"type": "free", "points": [{"x": x, "y": y, "z": 0.5} for x, y in points]}]
    shape = {"typeName": "shape", "id": key, "type": kind, "parentId": parent, "index": key, "x": 0, "y": 0}
    return shape | {"props": {"segments": segments, "color": "black", "size": "m"} | (props or {})} | more


def tldraw(*records, version=1):
    page = {"typeName": "page", "id": "page:1", "index": "a1"}
    return {"tldrawFileFormatVersion": version, "schema": {"schemaVersion": 2}, "records": [page, *records]}


def traces(*strokes, attributes=""):
    return "".join(f"<trace {attributes}>{','.join(f'{x} {y}' for x, y in s)}</trace>" for s in strokes)


def xournal(*pages):
    """A page is a list of layers, and a layer a list of points and attributes."""

    def layer(strokes):
        return "".join(f"<stroke {given}>{' '.join(map(str, np.ravel(s)))}</stroke>" for s, given in strokes)

    body = ("".join(f"<layer>{layer(strokes)}</layer>" for strokes in page) for page in pages)
    return (
        "<xournal>" + "".join(f'<page width="595" height="842">{text}</page>' for text in body) + "</xournal>"
    )


def relations(**targets):
    items = "".join(f'<Relationship Id="{key}" Target="{path}"/>' for key, path in targets.items())
    return f"<Relationships>{items}</Relationships>"


def frame(x, y, width, height, attributes="", inner=""):
    """In points."""
    sizes = f'<off x="{x * 12700}" y="{y * 12700}"/><ext cx="{width * 12700}" cy="{height * 12700}"/>'
    return f"<xfrm {attributes}>{sizes}{inner}</xfrm>"


def content_part(key, placed):
    return f'<contentPart xmlns:r="urn:r" r:id="{key}">{placed}</contentPart>'


def pptx(*slides):
    """Slides may refer to the ink `a` and `b`. Their files are numbered backwards."""
    names = {f"s{place}": f"slides/slide{len(slides) - place}.xml" for place in range(len(slides))}
    listing = "".join(f'<sldId id="1" r:id="{key}"/>' for key in names)
    archive = Zip(
        {f"ppt/ink/{key}.xml": f"<ink>{traces(stroke)}</ink>" for key, stroke in {"a": A, "b": B}.items()}
    )
    archive["ppt/presentation.xml"] = (
        f'<presentation xmlns:r="urn:r"><sldIdLst>{listing}</sldIdLst>'
        '<sldSz cx="9144000" cy="6858000"/></presentation>'
    )
    archive["ppt/_rels/presentation.xml.rels"] = relations(**names)
    for name, slide in zip(names.values(), slides, strict=True):
        archive[f"ppt/{name}"] = f"<sld>{slide}</sld>"
        archive[f"ppt/{name.replace('/', '/_rels/')}.rels"] = relations(a="../ink/a.xml", b="/ppt/ink/b.xml")
    return archive


def anchor(x, y, relative_to="paragraph"):
    """The ink A at its own size."""
    across = f'<positionH relativeFrom="column"><posOffset>{x * 12700}</posOffset></positionH>'
    down = f'<positionV relativeFrom="{relative_to}"><posOffset>{y * 12700}</posOffset></positionV>'
    return (
        f"<r><drawing><anchor>{across}{down}{content_part('a', frame(0, 0, 12, 10))}</anchor></drawing></r>"
    )


def docx(*paragraphs):
    """Lines are 20 points high, with 10 after each paragraph, and margins are 72."""
    spacing = '<spacing after="200" line="400" lineRule="exact"/>'
    archive = Zip({"word/ink/ink1.xml": f"<ink>{traces(A)}</ink>"})
    archive["word/document.xml"] = (
        f"<document><body>{''.join(f'<p>{p}</p>' for p in paragraphs)}</body></document>"
    )
    archive["word/styles.xml"] = (
        f"<styles><docDefaults><pPrDefault><pPr>{spacing}</pPr></pPrDefault></docDefaults></styles>"
    )
    archive["word/_rels/document.xml.rels"] = relations(a="ink/ink1.xml")
    return archive


def png(mode="RGB", colour="red", size=(4, 2)):
    buffer = io.BytesIO()
    Image.new(mode, size, colour).save(buffer, "PNG")
    return buffer.getvalue()


def data_url(content, kind="image/png"):
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def blank_pdf(*sizes, **info):
    pdf, buffer = pikepdf.new(), io.BytesIO()
    for size in sizes:
        pdf.add_blank_page(page_size=size)
    pdf.docinfo.update({f"/{key}": value for key, value in info.items()})
    pdf.save(buffer)
    return buffer.getvalue()


def tarred(members):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w") as archive:
        for name, member in members.items():
            entry, content = tarfile.TarInfo(name), packed(member)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return buffer.getvalue()


def lz_string(text):
    """A plain compressor for lz-string's base64 form."""
    units, known, bits, phrase = np.frombuffer(text.encode("utf-16-le"), "<u2").tolist(), {}, [], ()
    unannounced, size = set(), 3

    def put(value, count):
        bits.append(f"{value:0{count}b}"[::-1])

    def emit():
        nonlocal size
        width = max(size - 1, 2).bit_length()
        if phrase in unannounced:
            put(int(phrase[0] > 255), width)
            put(phrase[0], 16 if phrase[0] > 255 else 8)
            unannounced.remove(phrase)
            size += 1
        else:
            put(known[phrase], width)
        size += 1

    for unit in units:
        if (unit,) not in known:
            known[unit,] = len(known) + 3
            unannounced.add((unit,))
        if (*phrase, unit) in known:
            phrase += (unit,)
        else:
            emit()
            known[*phrase, unit], phrase = len(known) + 3, (unit,)
    emit()
    put(2, (size - 1).bit_length())
    stream = "".join(bits).ljust(-(-len("".join(bits)) // 8) * 8, "0")
    return base64.b64encode(int(stream, 2).to_bytes(len(stream) // 8)).decode()


def obsidian_excalidraw(scene, compressed=False, above=""):
    text = json.dumps(scene, ensure_ascii=False)
    block = (
        "compressed-json\n" + "\n\n".join(textwrap.wrap(lz_string(text), 64))
        if compressed
        else f"json\n{text}"
    )
    return f"---\n\nexcalidraw-plugin: parsed\n---\n{above}\n%%\n## Drawing\n```{block}\n```\n%%"


def obsidian_tldraw(document):
    mark = "!!!_{}_OF_TLDRAW_DATA__DO_NOT_CHANGE_THIS_PHRASE_!!!"
    body = json.dumps({"meta": {}, "raw": document})
    return f"---\ntldraw-file: true\n---\n```json {mark.format('START')}\n{body}\n{mark.format('END')}\n```\n"


def pdf(*contents, resources=None, size=(600, 400), encryption=None, **page_entries):
    """A page for each content stream, whose y points down. The other values are made from the file."""
    file, buffer = pikepdf.new(), io.BytesIO()
    for content in contents:
        page = file.add_blank_page(page_size=size)
        page.Contents = file.make_stream(f"1 0 0 -1 0 {size[1]} cm 1 J {content}".encode())
        page.Resources = resources(file) if resources else pikepdf.Dictionary()
        for key, make in page_entries.items():
            page[f"/{key}"] = make(file)
    file.save(buffer, compress_streams=False, encryption=encryption)
    return buffer.getvalue()


def pdf_path(points, paint="S"):
    return (
        " ".join(f"{x:.3f} {y:.3f} {'l' if at else 'm'}" for at, (x, y) in enumerate(points)) + f" {paint} "
    )


def svg(body, attributes='width="600" height="400"'):
    return f'<svg xmlns="http://www.w3.org/2000/svg" {attributes}>{body}</svg>'


def svg_path(*subpaths, attributes='fill="none" stroke="black"'):
    data = "".join("M" + " ".join(f"{x:.3f},{y:.3f}" for x, y in points) for points in subpaths)
    return f'<path {attributes} d="{data}"/>'
