"""The pad in a real browser."""

import shutil

import pytest
from playwright.sync_api import expect

from pyhwr import Recognizer
from pyhwr.writers.profile import ProfileStore
from tests.apps.export.readers import poppler
from tests.apps.server.browser import CHROMIUM, PITCH, chromium, draw, line
from tests.recipes.corpus import write_xopp

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="chromium is not on PATH")
expect.set_options(timeout=60_000)

EXAMPLE = "write anything here"
DROP = """([name, bytes]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def pad(browser, client):
    """No test may raise an error in the page, or make it load anything from elsewhere."""
    context = browser.new_context(has_touch=True, permissions=["clipboard-read", "clipboard-write"])
    page, errors, urls = context.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: urls.append(request.url))
    page.goto(client.url)
    yield page
    context.close()
    assert not errors and all(url.startswith("http://127.0.0.1:") for url in urls)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def shows(page, text):
    expect(page.locator("#text .word")).to_have_text(text.split())


def saved(page, button, folder):
    with page.expect_download() as download:
        press(page, button)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def test_a_finger_the_mouse_and_a_pen_write_and_their_work_can_be_undone(pad):
    for row, (device, text) in enumerate({"touch": "we go", "mouse": "in the", "pen": "house"}.items(), 1):
        draw(pad, line(text, row), device)
    shows(pad, "we go in the house")
    strokes = pad.locator("#strokes path").count()
    draw(pad, [[(600, 300), (700, 350)]], "touch")  # the hand beside the pen
    assert pad.locator("#strokes path").count() == strokes

    press(pad, "Eraser")
    draw(pad, [[(30, 3 * PITCH - 12), (400, 3 * PITCH - 12)]])
    shows(pad, "we go in the")
    press(pad, "Clear")
    shows(pad, "")
    press(pad, "Undo")
    pad.keyboard.press("Control+z")
    shows(pad, "we go in the house")
    press(pad, "Redo")
    shows(pad, "we go in the")


def test_a_word_is_corrected_by_click_or_by_keyboard_and_stays_text(pad, tmp_path):
    def with_an_alternative(route):
        answer = route.fetch().json()
        answer["lines"][0]["words"][0]["alternatives"].append("white")
        route.fulfill(json=answer)

    pad.route("**/recognize*", with_an_alternative, times=1)  # the model may be sure of this ink
    press(pad, "Try synthetic ink")
    shows(pad, EXAMPLE)
    pad.locator(".word").first.click()
    other = pad.locator("#choices button").nth(1).inner_text()
    pad.locator("#choices button").nth(1).click()
    shows(pad, f"{other} anything here")
    for key in ["ArrowRight", "Enter", "ArrowUp", "ArrowUp"]:
        pad.keyboard.press(key)
    pad.keyboard.type("<script>*#[a](b)\n")
    shows(pad, text := f"{other} <script>*#[a](b) here")

    draw(pad, line("again", 4))
    shows(pad, text := f"{text} again")
    press(pad, "Copy")
    expect(pad.get_by_role("status")).to_have_text("Copied.")
    assert pad.evaluate("navigator.clipboard.readText()").split() == text.split()
    assert Recognizer().recognize(saved(pad, "Save InkML", tmp_path)).text == f"{EXAMPLE}\nagain"
    if shutil.which("pdftotext"):
        printed = poppler("pdftotext", "-raw", saved(pad, "Save PDF", tmp_path), "-")
        assert printed.decode().split() == text.split()


def test_unsure_words_are_marked(pad, client):
    strokes = line("we should") + line("xqz", left=300) + line("vkj", left=306)  # one word on another
    with pad.expect_response(
        lambda answer: len((answer.request.post_data_json or {}).get("strokes", ())) == len(strokes)
    ) as answer:
        draw(pad, strokes)
    words = [word for each in answer.value.json()["lines"] for word in each["words"]]
    unsure = [word["text"] for word in words if word["confidence"] < 0.7]
    assert 0 < len(unsure) < len(words)
    expect(pad.locator("#text .unsure")).to_have_text(unsure)


def test_a_dropped_file_is_shown_with_its_text(pad, tmp_path):
    pad.evaluate(DROP, ["scan.png", [*b"\x89PNG\r\n\x1a\n", 0]])
    expect(pad.get_by_role("status")).to_contain_text("scan.png: ")
    write_xopp(path := tmp_path / "my note.xopp", ["we should meet again"])
    pad.evaluate(DROP, [path.name, list(path.read_bytes())])
    shows(pad, "we should meet again")
    pad.locator(".word").last.hover()
    assert 0 < pad.locator("#strokes .pointed").count() < pad.locator("#strokes path").count()
    assert saved(pad, "Save PDF", tmp_path).name == "my note.pdf"


def test_corrected_lines_enrol_the_writer(pad, client_with_profiles, tmp_path):
    expect(pad.locator("#teach")).to_be_hidden()
    pad.goto(client_with_profiles.url)
    press(pad, "Try synthetic ink")
    shows(pad, EXAMPLE)
    press(pad, "Teach it my hand")
    pad.get_by_label("Line 1").fill(f"{EXAMPLE}.")
    pad.get_by_label("Your name").fill("<b>Synthetic</b>")
    press(pad, "Enrol")
    expect(pad.get_by_role("status")).to_have_text("<b>Synthetic</b>’s profile now has 1 line.")
    expect(pad.locator("#writer")).to_have_value("<b>Synthetic</b>")
    assert [text for _, text in ProfileStore(tmp_path / "profiles").get("<b>Synthetic</b>").enrolled] == [
        f"{EXAMPLE}."
    ]
