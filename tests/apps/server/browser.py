"""The pad in headless Chromium or Firefox, behind one small interface."""

import base64
import json
import os
import shutil
import time
from contextlib import contextmanager

from pyhwr.ink.synthetic import Hand, synthesize

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FIREFOX = shutil.which("geckodriver") and (shutil.which("firefox") or shutil.which("firefox-esr"))
PAPER_WIDTH, PITCH, X_HEIGHT = 900, 80, 17  # in the pad's units
PATIENCE_SECONDS = int(os.environ.get("PYHWR_PATIENCE", 90))

_CHROMIUM_FLAGS = "gpu quic background-networking component-update sync"
_FIREFOX_OFF = """
    app.update.enabled app.normandy.enabled browser.region.update.enabled browser.search.update
    browser.safebrowsing.downloads.enabled browser.safebrowsing.malware.enabled
    browser.safebrowsing.phishing.enabled datareporting.healthreport.uploadEnabled
    datareporting.policy.dataSubmissionEnabled dom.push.connection.enabled
    extensions.getAddons.cache.enabled extensions.systemAddon.update.enabled extensions.update.enabled
    media.gmp-manager.updateEnabled network.captive-portal-service.enabled
    network.connectivity-service.enabled network.prefetch-next toolkit.telemetry.enabled fission.autostart
"""

# Real input takes a round trip for each point, so most ink comes as events that the page is sent from within.
_EVENTS = """([events, page]) => {
    const sheet = document.querySelectorAll(".sheet")[page];
    for (const [type, pointerId, pointerType, x, y] of events) {
        const { left, top, width } = sheet.getBoundingClientRect();
        const at = { clientX: left + (x * width) / 900, clientY: top + (y * width) / 900 };
        const fields = { pointerId, pointerType, bubbles: true, ...at };
        sheet.dispatchEvent(new PointerEvent(`pointer${type}`, fields));
    }
}"""
_DROP = """(files) => {
    const dataTransfer = new DataTransfer();
    for (const [name, content] of files) {
        dataTransfer.items.add(new File([Uint8Array.from(atob(content), (c) => c.charCodeAt(0))], name));
    }
    document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
_CATCH_DOWNLOAD = """() => {
    window.saved = null;
    HTMLAnchorElement.prototype.click = function () {
        const reader = new FileReader();
        reader.onload = () => { window.saved = [this.download, reader.result]; };
        reader.readAsDataURL(window.lastBlob);
    };
    URL.createObjectURL = (blob) => { window.lastBlob = blob; return "#"; };
}"""
_CATCH_COPY = """() => document.addEventListener("copy", () => addEventListener("copy", (event) => {
    window.copied = ["text/plain", "text/html"].map((type) => event.clipboardData.getData(type));
}, { once: true }), { once: true })"""


def events_of(stroke, device="pen", pointer=7, end="up"):
    kinds = ["down", *["move"] * (len(stroke) - 1), end]
    return [
        [kind, pointer, device, *point[:2]] for kind, point in zip(kinds, [*stroke, stroke[-1]], strict=True)
    ]


def line(text, row=1, hand=None, left=50):
    """Synthetic strokes on a rule of the paper."""
    ink = synthesize(text, hand or Hand(size=X_HEIGHT, speed=20), seed=3)
    return [(stroke * [1, -1] + [left, PITCH * row - 3]).tolist() for stroke in ink.strokes]


class Pad:
    """A subclass has `js`, `goto`, `reload`, `click`, `keys` and `touch`, which is a device's real input."""

    def until(self, get, wanted=True):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while (found := get()) != wanted and time.monotonic() < deadline:
            time.sleep(0.05)
        assert found == wanted, (
            f"{found!r} is not {wanted!r}; the pad says {self.texts('#messages, .message')}"
        )

    def open(self, url):
        self.goto(url)
        self.until(lambda: self.count("body.ready"), 1)
        return self

    def reopen(self):
        self.reload()
        self.until(lambda: self.count("body.ready"), 1)

    def texts(self, selector):
        return self.js("(s) => [...document.querySelectorAll(s)].map((each) => each.textContent)", selector)

    def count(self, selector):
        return self.js("(s) => document.querySelectorAll(s).length", selector)

    def value(self, selector):
        return self.js("(s) => document.querySelector(s).value", selector)

    def has_focus(self, selector):
        return self.js("(s) => document.activeElement.matches(s)", selector)

    def says(self, part, where="#messages"):
        self.until(lambda: part in "".join(self.texts(where)))

    @property
    def text(self):
        return " ".join(filter(None, self.texts("#text .word")))

    @property
    def strokes(self):
        return self.count(".ink path")

    def is_read(self):
        return not self.count("#text [aria-busy=true]")

    def shows(self, text):
        """Once all is read."""
        self.until(lambda: self.is_read() and self.text, text)

    def send(self, events, page=0):
        self.js(_EVENTS, [events, page])

    def write(self, strokes, page=0):
        self.send([event for stroke in strokes for event in events_of(stroke)], page)

    def erase(self, stroke):
        self.click("#eraser")
        self.write([stroke])
        self.click("#pen")

    def edit(self, place):
        """Open the editor of the word at this place."""
        self.js("(n) => document.querySelectorAll('.word')[n].focus()", place)
        self.keys("\n")
        self.until(lambda: self.has_focus("#typed"))

    def correct(self, place, text):
        self.edit(place)
        self.keys(f"{text}\n")

    def drop(self, *paths):
        self.js(_DROP, [[path.name, base64.b64encode(path.read_bytes()).decode()] for path in paths])

    def saved(self, button, folder):
        self.js(_CATCH_DOWNLOAD)
        self.click(button)
        self.until(lambda: bool(self.js("() => window.saved")))
        name, address = self.js("() => window.saved")
        (folder / name).write_bytes(base64.b64decode(address.rpartition(",")[2]))
        return folder / name

    def copied(self):
        """As plain text and as HTML."""
        self.js(_CATCH_COPY)
        self.click("#copy")
        self.says("Copied")
        return self.js("() => window.copied")

    def is_in_view(self, selector, frame):
        return self.js(
            """(selectors) => {
                const [inner, outer] = selectors.map((s) => document.querySelector(s)?.getClientRects()[0]);
                return Boolean(inner) && inner.top >= outer.top - 1 && inner.bottom <= outer.bottom + 1;
            }""",
            [selector, frame],
        )

    def on_screen(self, stroke):
        left, top, width = self.js(
            """() => { const { x, y, width } = document.querySelector(".sheet").getBoundingClientRect();
                return [x, y, width]; }"""
        )
        return [(left + x * width / PAPER_WIDTH, top + y * width / PAPER_WIDTH) for x, y in stroke]


class ChromiumPad(Pad):
    def __init__(self, page):
        self.page, self.js, self.goto, self.reload = page, page.evaluate, page.goto, page.reload
        page.set_default_timeout(1000 * PATIENCE_SECONDS)

    def click(self, selector):
        self.page.click(selector, force=True)

    def keys(self, text):
        self.page.keyboard.type(text)

    def touch(self, strokes, device):
        session = self.page.context.new_cdp_session(self.page)
        for points in map(self.on_screen, strokes):
            for phase, (x, y) in zip([0, *[1] * (len(points) - 1), 2], [*points, points[-1]], strict=True):
                if device == "touch":
                    kind, touches = (
                        ["touchStart", "touchMove", "touchEnd"][phase],
                        [{"x": x, "y": y}] * (phase < 2),
                    )
                    session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})
                else:
                    kind = ["mousePressed", "mouseMoved", "mouseReleased"][phase]
                    event = {"type": kind, "x": x, "y": y, "button": "left", "buttons": int(phase < 2)}
                    session.send("Input.dispatchMouseEvent", event | {"clickCount": 1, "pointerType": device})


class FirefoxPad(Pad):
    def __init__(self, driver):
        self.driver, self.goto = driver, driver.get

    def reload(self):
        # The driver's own is a hard reload, which passes the service worker by.
        self.js("() => { document.body.classList.remove('ready'); setTimeout(() => location.reload()); }")

    def js(self, function, argument=None):
        # The pad's policy forbids `eval`, and values that the driver makes belong to another realm.
        return self.driver.execute_script(f"return ({function})({json.dumps(argument)})")

    def click(self, selector):
        self.driver.find_element("css selector", selector).click()

    def keys(self, text):
        keys = text.replace("\n", "\ue006")
        actions = [{"type": kind, "value": key} for key in keys for kind in ("keyDown", "keyUp")]
        self._act({"type": "key", "id": "keys"}, actions)

    def touch(self, strokes, device):
        actions = []
        for points in map(self.on_screen, strokes):
            first, *rest = (
                {"type": "pointerMove", "x": round(x), "y": round(y), "duration": 0} for x, y in points
            )
            actions += [
                first,
                {"type": "pointerDown", "button": 0},
                *rest,
                {"type": "pointerUp", "button": 0},
            ]
        self._act({"type": "pointer", "id": device, "parameters": {"pointerType": device}}, actions)

    def _act(self, source, actions):
        self.driver.execute("actions", {"actions": [source | {"actions": actions}]})


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    flags = ["--no-first-run", *(f"--disable-{name}" for name in _CHROMIUM_FLAGS.split())]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=flags)
        yield browser
        browser.close()


@contextmanager
def firefox():
    from selenium import webdriver

    options = webdriver.FirefoxOptions()
    beside = os.path.join(os.path.dirname(FIREFOX), "FirefoxApp", "firefox")  # noqa: PTH118, PTH120
    options.binary_location = beside if os.path.exists(beside) else FIREFOX  # noqa: PTH110 (conda-forge's layout)
    for argument in "--headless", "--width=1280", "--height=900":
        options.add_argument(argument)
    for name in _FIREFOX_OFF.split():
        options.set_preference(name, False)
    options.set_preference("network.dns.disabled", True)
    options.set_preference("services.settings.server", "data:,#remote-settings-dummy/v1")
    service = webdriver.FirefoxService(shutil.which("geckodriver"))
    with webdriver.Firefox(options, service) as driver:
        yield driver
