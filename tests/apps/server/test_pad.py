"""The pad's input, dialogs and layout, in Chromium."""

import gzip
import threading

import pytest

from pyhwr.apps.server import lessons
from pyhwr.ink.files.read import read_ink
from pyhwr.reader.documents import DocumentReader
from tests.apps.server.browser import PITCH, ChromiumPad, events_of, line
from tests.apps.server.conftest import Server
from tests.apps.server.test_pad_routes import teach, texts_of
from tests.reader.test_recognizer import LINES
from tests.recipes.corpus import write_xopp

LONG = [(100 + 20 * n, 300) for n in range(10)]


def write_pages(path, *pages):
    """A Xournal++ note with these lines on each page."""
    parts = []
    for texts in pages:
        write_xopp(path, texts)
        parts.append(
            gzip.decompress(path.read_bytes()).partition(b"<xournal>")[2].rpartition(b"</xournal>")[0]
        )
    path.write_bytes(b"<xournal>" + b"".join(parts) + b"</xournal>")
    return path


def button(pad, name):
    pad.page.get_by_role("button", name=name, exact=True).click()


def test_a_finger_the_mouse_and_a_pen_write_and_their_work_can_be_undone(pad):
    for row, (device, text) in enumerate({"touch": "we go", "mouse": "in", "pen": "it"}.items(), 1):
        pad.touch(line(text, row), device)
    pad.shows("we go in it")
    strokes = pad.strokes
    pad.touch([[(600, 300), (700, 350)]], "touch")  # the hand beside the pen
    assert pad.strokes == strokes

    pad.keys("e")
    pad.touch([[(30, 3 * PITCH - 12), (400, 3 * PITCH - 12)]], "pen")
    pad.shows("we go in")
    pad.page.keyboard.press("Control+z")
    pad.shows("we go in it")
    pad.click("#redo")
    pad.shows("we go in")
    assert pad.has_focus("#redo[aria-disabled=true]")


def test_other_touches_neither_end_a_stroke_nor_leave_marks(pad):
    def strokes_after(*events):
        pad.send([event for some in events for event in some])
        return pad.strokes

    finger, pen, palm = events_of(LONG, "touch", 1), events_of(LONG), [(700, 500), (704, 503)]
    assert strokes_after(finger[:1], events_of(LONG, "touch", 2), finger[1:]) == 0  # two fingers scroll
    assert strokes_after(finger[:5], events_of(palm, "touch", 2), finger[5:]) == 1
    assert strokes_after(events_of(LONG, "touch", 1, "cancel"), events_of(palm, "touch", 2, "cancel")) == 2
    pad.click("#new")
    pad.until(lambda: pad.strokes, 0)
    assert strokes_after(events_of(palm, "touch", 2), events_of(palm, "touch", 3)[:2], pen) == 1
    assert strokes_after(pen[:5], events_of(palm, "touch", 2, "cancel"), pen[5:]) == 2
    assert strokes_after(events_of(LONG, end="cancel")) == 3


def test_no_button_lies_on_the_paper_and_the_example_can_be_tried(pad):
    is_paper = """() => {
        const { x, y, width, height } = document.getElementById("desk").getBoundingClientRect();
        const at = (n) => document.elementFromPoint(x + width / 2, y + 2 + (n * height) / 40);
        return [...Array(40).keys()].every((n) => at(n).matches(".sheet"));
    }"""
    assert pad.js(is_paper)
    button(pad, "Try synthetic ink")
    pad.shows("write anything here")


def test_words_are_replaced_joined_split_and_removed(pad):
    def with_a_doubt(route):
        answer = route.fetch().json()
        answer["blocks"][0]["lines"][0]["spans"][0] |= {"alternatives": ["one"], "confidence": 0.6}
        route.fulfill(json=answer)

    pad.page.route("**/pad/read", with_a_doubt, times=1)  # the model may be sure of this ink
    pad.write(line("my house boat is here"))
    pad.shows("my house boat is here")
    assert pad.texts(".word.unsure") == ["my"]
    pad.click(".word")
    button(pad, "one")
    pad.page.keyboard.press("ArrowRight")
    pad.keys("\n")
    assert pad.value("#typed") == "house"
    button(pad, "Join with “boat”")
    pad.shows("one houseboat is here")
    pad.click(".word:nth-child(4)")
    pad.keys("New Delhi")
    pad.page.mouse.click(200, 500)  # outside
    pad.shows("one houseboat is New Delhi")
    pad.edit(2)
    button(pad, "Remove from the text")
    pad.shows("one houseboat New Delhi")
    pad.edit(1)
    pad.keys("never")
    pad.page.keyboard.press("Escape")
    pad.edit(2)
    button(pad, "Back to “is”")
    pad.shows("one houseboat is New Delhi")
    assert pad.strokes == len(line("my house boat is here")) and pad.count("#pen[aria-pressed=true]")
    assert pad.copied()[0] == pad.text
    pad.correct(0, "a")
    assert pad.texts("#status") == [""]


def test_a_slow_server_is_announced_and_a_word_is_corrected_meanwhile(pad, monkeypatch):
    pad.write(line("we took the boat"))
    pad.shows("we took the boat")
    goes_on, pages = threading.Event(), DocumentReader.pages
    monkeypatch.setattr(DocumentReader, "pages", lambda *given: goes_on.wait(120) and pages(*given))
    pad.write(line("again", 2))
    pad.says("Reading")
    pad.correct(0, "they")
    assert pad.text == "they took the boat"
    pad.edit(3)
    goes_on.set()
    pad.shows("they took the boat again")
    pad.keys("ferry\n")
    pad.shows("they took the ferry again")
    assert pad.has_focus(".corrected")


def test_headings_lists_tables_and_typed_text_are_copied_as_such(pad):
    def arranged(route):
        answer = route.fetch().json()
        [row] = answer["blocks"][0]["lines"]
        a, b, c, d, e = row["spans"]
        kinds = [
            {"kind": "heading"},
            {"kind": "item", "marker": "bullet"},
            {"kind": "item", "marker": "checkbox", "depth": 1},
        ]
        blocks = [
            kind | {"lines": [row | {"spans": [span]}]} for kind, span in zip(kinds, (a, b, c), strict=True)
        ]
        blocks += [{"kind": "table", "lines": [row | {"spans": [d, e | {"column": 1}]}]}]
        route.fulfill(json=answer | {"blocks": [*blocks, {"kind": "typed", "text": "<i>", "lines": []}]})

    pad.page.route("**/pad/read", arranged)
    pad.write(line("my house boat is here"))
    pad.shows("my house boat is here")
    assert pad.copied() == [
        "# my\n\n- house\n  - [ ] boat\n\nis\there\n\n<i>",
        "<h2>my</h2><ul><li>house</li><ul><li>☐ boat</li></ul></ul>"
        "<table><tr><td>is</td><td>here</td></tr></table><p>&lt;i&gt;</p>",
    ]


def test_two_tabs_add_up_and_earlier_notes_are_listed_opened_and_deleted(pad, tabs, client):
    pad.write(line("we go"))
    pad.shows("we go")
    other = tabs().open(client.url)
    other.write(line("in the house", 2))
    pad.correct(0, "they")
    pad.write(line("again", 3))
    for tab in pad, other:
        tab.shows("they go in the house again")
    pad.click("#new")
    pad.shows("")
    pad.write(line("people"))
    pad.shows("people")
    pad.page.go_back()
    pad.shows("they go in the house again")
    pad.click("#notes")
    pad.until(lambda: pad.texts("#stored .entry span:first-child"), ["people", "they go"])
    pad.page.on("dialog", lambda question: question.accept())
    button(pad, "Delete they go")
    other.says("deleted in another tab")
    pad.until(lambda: pad.count("#stored .entry"), 1)
    pad.click("#stored .entry")
    pad.shows("people")


def test_a_browser_that_cannot_store_says_so_asks_and_catches_up(pad):
    def asks():
        return not pad.js("() => dispatchEvent(new Event('beforeunload', { cancelable: true }))")

    pad.js("""() => { window.commit = IDBTransaction.prototype.commit;
        IDBTransaction.prototype.commit = IDBTransaction.prototype.abort; }""")
    pad.write(line("we go"))
    pad.says("cannot store")
    assert asks()
    pad.js("() => { IDBTransaction.prototype.commit = window.commit; }")
    pad.write(line("again", 2))
    pad.until(asks, False)
    pad.reopen()
    pad.shows("we go again")


def test_dropped_files_open_at_the_top_and_words_and_ink_lead_to_each_other(pad, client, tmp_path):
    (scan := tmp_path / "scan.png").write_bytes(b"\x89PNG\r\n\x1a\n\0")
    long, short = (
        write_pages(tmp_path / "my note.xopp", *[LINES] * 6, ["there is nothing"]),
        tmp_path / "b.xopp",
    )
    pad.drop(long, scan, write_pages(short, LINES, LINES))
    pad.says("Opened 2 files; find them under Notes. scan.png: ")
    pad.until(lambda: pad.text.endswith("nothing") and pad.is_read())
    assert (
        pad.texts("#text .page-mark") == pad.texts("#desk .page-mark") == [f"Page {n}" for n in range(1, 8)]
    )
    pad.click("#text > :last-child .word")
    assert pad.is_in_view(".pointed", "#desk")
    pad.keys("here\n")
    pad.js("() => { document.getElementById('desk').scrollTop = 0; }")
    pad.write([(read_ink(long).pages[0].ink.xy[:1] * [900 / 1190, -900 / 1190]).tolist()])
    assert pad.has_focus("#text > :first-child .word") and pad.is_in_view(":focus", "#text-card")

    client.stop()
    client.start()  # it has forgotten the file
    with pad.page.expect_download() as download:
        pad.click("#save-pdf")
    assert download.value.suggested_filename == "my note.pdf"
    assert len(read_ink(pad.saved("#save-inkml", tmp_path)).pages) == 7
    pad.js("() => { document.getElementById('desk').scrollTop = 900; }")
    pad.drop(write_pages(long, ["we go"], ["there is nothing"]))  # as its app has changed it
    pad.shows("we go here is nothing")
    assert pad.js("() => document.getElementById('desk').scrollTop") == 0


def test_a_lesson_corrects_the_note_and_goes_to_the_writer_in_view(pad, client, profiles, tmp_path):
    def begin():
        pad.click("#teach")
        pad.until(lambda: pad.has_focus("#name"))

    def field(number):
        return pad.page.get_by_label(f"Line {number}", exact=True)

    teach(client, "there is nothing", writer="B")
    pad.write(line(LINES[0]) + line(LINES[1], 2))
    pad.shows(" ".join(LINES))
    begin()
    assert pad.count("#lesson li svg path") == 2
    pad.page.fill("#name", name := "<b>A</b>" + 60 * "a")
    field(1).fill("the peoples think that")
    pad.keys("\n")
    assert pad.has_focus("li:nth-child(2) > input") and pad.count("#lesson-progress[hidden]")
    pad.keys(" ☃")
    pad.drop(write_pages(tmp_path / "a.xopp", LINES))
    pad.says("Close this first", "#lesson")
    pad.click("#enrol")
    pad.says("no character '☃'", "#lesson li:nth-child(2)")
    pad.says("now has 1 line", "#lesson")
    field(2).fill("we should meet again.")
    pad.page.keyboard.press("Escape")
    pad.shows(text := "the peoples think that we should meet again.")
    assert pad.js("() => document.documentElement.scrollWidth <= innerWidth")
    begin()
    pad.click("#enrol")
    pad.says(f"{name}’s profile now has 2 lines")
    assert " ".join(texts_of(profiles.get(name))) == text

    pad.click("#new")
    pad.until(lambda: pad.texts("#hand"), ["Hand: automatic"])
    pad.write(line("we took the boat again"))
    pad.click("#hand")
    pad.page.get_by_label("B (1 line)").check()
    button(pad, f"Undo lesson of {name}")
    pad.until(lambda: profiles.get(name).lines, 1)
    pad.page.on("dialog", lambda question: question.accept("Bea"))
    button(pad, "Rename B")
    pad.until(lambda: pad.texts("#hand"), ["Hand: Bea"])
    button(pad, f"Remove {name}")
    pad.says("is removed", "#writers")
    pad.click("#close-writers")
    pad.shows("we took the boat again")  # until then there is nothing to teach
    begin()
    assert pad.value("#name") == "Bea" and list(profiles.profiles) == ["Bea"]


def test_a_cancelled_lesson_shows_its_progress_and_changes_nothing(pad, profiles, monkeypatch):
    ended = threading.Event()

    def endless(*_, progress, **__):
        try:
            while not ended.wait(0.01):
                progress(1, 4)
        finally:
            ended.set()

    monkeypatch.setattr(lessons, "enrol", endless)
    pad.write(line(LINES[0]))
    pad.shows(LINES[0])
    pad.click("#teach")
    pad.page.fill("#name", "A")
    pad.click("#enrol")
    pad.until(lambda: pad.value("#lesson-progress"), 0.25)
    pad.click("#cancel-lesson")
    assert ended.wait(60) and not profiles.folder.exists()


@pytest.mark.parametrize(
    ("read", "typed", "wanted"),
    [
        ("a b c", "a x c", [["b", "x"]]),
        ("a b c", "x y c", [["a", "x"], ["b", "y"]]),
        ("a b c", "a bc", [["b c", "bc"]]),
        ("a b c", "x a c y", [["a", "x a"], ["b", ""], ["c", "c y"]]),
        ("a b_c a", "a b c b", [["a", "b"]]),
    ],
)
def test_a_typed_line_corrects_only_the_words_that_differ(_any_pad, read, typed, wanted):
    script = """async ([read, typed]) => {
        const spans = read.split(" ").map((word) => ({ text: word.replace("_", " ") }));
        const { differences } = await import("./pad/corrections.js");
        const textOf = (group) => group.map((span) => span.text).join(" ");
        return differences(spans, typed).map(([group, text]) => [textOf(group), text]);
    }"""
    assert _any_pad.js(script, [read, typed]) == wanted


@pytest.fixture(scope="module")
def _any_pad(browsers, _server):
    with browsers.get("chromium").new_page() as page:
        yield ChromiumPad(page).open(_server.start().url)


def test_a_hit_opens_marked_and_corrections_reach_the_folder_despite_an_outage(tabs, readers, tmp_path):
    path = write_pages(tmp_path / "trip.xopp", LINES, LINES, ["there is nothing"])
    with Server(readers, tmp_path, secret="open-sesame-123") as server:
        pad = tabs().open(f"{server.url}?secret=open-sesame-123")
        assert "sesame" not in pad.page.url
        pad.says("trip.xopp", "#found")
        pad.page.fill("#query", "nothing")
        pad.keys("\n")
        pad.says("trip.xopp, page 3", "#found")
        pad.click("#found .entry")
        pad.until(lambda: pad.is_in_view(".found", "#desk"))
        pad.until(lambda: pad.count(".word"), 19)
        pad.correct(18, "plenty")
        kept = path.with_name("trip.xopp.corrections.json")
        pad.until(lambda: kept.exists() and "plenty" in kept.read_text())

        server.stop()
        pad.correct(17, "was")
        pad.says("will reach the folder")
        write_pages(path, ["we go"], ["there is nothing"])
        server.start()
        pad.shows("we go there was plenty")
        assert "was" in kept.read_text()


_FAULTS = """() => {
    const root = document.querySelector("dialog[open]") ?? document.body;
    const all = [...root.querySelectorAll("*")].filter((e) => e.checkVisibility() && !e.closest("svg"));
    const channels = (colour) => colour.match(/[\\d.]+/g).map(Number);
    const linear = (c) => (c / 255 <= 0.04045 ? c / 255 / 12.92 : ((c / 255 + 0.055) / 1.055) ** 2.4);
    const luminance = (colour) =>
        [0.2126, 0.7152, 0.0722].reduce((y, w, n) => y + w * linear(channels(colour)[n]), 0.05);
    const behind = (each) => {
        const colour = getComputedStyle(each).backgroundColor;
        return channels(colour)[3] === 0 ? behind(each.parentElement) : colour;
    };
    const faint = all.filter((each) => {
        const hasText = [...each.childNodes].some((node) => node.nodeType === 3 && node.data.trim());
        const ratio = luminance(getComputedStyle(each).color) / luminance(behind(each));
        return hasText && each.ariaDisabled !== "true" && Math.max(ratio, 1 / ratio) < 4.5;
    });
    const targets = all.filter((each) => each.matches("button, input, .word"));
    const small = targets.filter((each) => Math.min(each.offsetWidth, each.offsetHeight) < 24);
    const cut = targets.filter((each) => each.getBoundingClientRect().right > innerWidth);
    return [...faint, ...small, ...cut].map((each) => each.outerHTML.slice(0, 80));
}"""


def test_every_screen_suits_every_device(pad, client):
    teach(client, LINES[0])
    pad.write(line("I am a man"))
    pad.until(lambda: pad.count(".word") > 1 and not pad.count("#teach[hidden]"))
    pad.correct(0, "i")
    for opener in None, "#notes", "#hand", "#teach", ".word":
        if opener:
            pad.click(opener)
            pad.until(lambda: pad.count("dialog[open]"), 1)
        for width, height, scheme in (844, 390, "dark"), (820, 1180, "light"), (320, 640, "dark"):
            pad.page.set_viewport_size({"width": width, "height": height})
            pad.page.emulate_media(color_scheme=scheme)
            if opener != ".word" or width == 320:  # the editor is placed when it opens
                assert pad.js(_FAULTS) == [], (opener, width)
            assert pad.page.locator("#desk").bounding_box()["height"] > 280
        pad.page.keyboard.press("Escape")
