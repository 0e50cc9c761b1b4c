"""The pad in Chromium: how soon a new word's text appears, and what a stroke costs on a full page."""

import time
from itertools import islice
from statistics import median

from pyhwr.apps.server.readers import Readers
from pyhwr.data.synthetic import sentences
from pyhwr.reader.documents import DocumentReader
from tests.apps.server import browser
from tests.apps.server.conftest import Server
from tests.bench.timing import MissingPeerError

LINES, STROKES = 20, 10_000
WORDS = ("people", "should", "again", "house", "think")

_FILL = """async ([shapes, count]) => {
    const [{ note }, { fresh }] = await Promise.all([import("./pad/session.js"), import("./pad/note.js")]);
    const add = Array.from({ length: count }, (_, n) => {
        const drop = 1600 * Math.floor(n / shapes.length);
        const points = shapes[n % shapes.length].map(([x, y]) => [x, y + drop]);
        return { kind: "stroke", ...fresh(), page: note.pages[0].id, points };
    });
    note.edit({ add });
}"""
_WATCH_TEXT = """() => {
    let lifted;
    addEventListener("pointerup", () => { lifted = performance.now(); });
    const count = () => document.querySelectorAll(".word").length;
    const before = count();
    window.delay = new Promise((resolve) => {
        const check = () => count() > before && resolve((performance.now() - lifted) / 1000);
        new MutationObserver(check).observe(document.body, { childList: true, subtree: true });
    });
}"""
_FRAME = "() => new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))"


def _thread_seconds(session):
    """The processor time of the page's own thread, which draws nothing while it is busy."""
    metrics = session.send("Performance.getMetrics")["metrics"]
    return next(metric["value"] for metric in metrics if metric["name"] == "ThreadTime")


def _new_word(pad, session, row):
    word = browser.line(WORDS[row % len(WORDS)], row, left=720)
    pad.send([event for stroke in word for event in browser.events_of(stroke)][:-1])
    pad.js(_WATCH_TEXT)
    server, page = time.process_time(), _thread_seconds(session)
    pad.send(browser.events_of(word[-1])[-1:])
    delay = pad.js("() => window.delay")
    return delay, time.process_time() - server, _thread_seconds(session) - page


def _frame_milliseconds(pad, session, event):
    before = _thread_seconds(session)
    pad.send([event])
    pad.js(_FRAME)
    return 1000 * (_thread_seconds(session) - before)


def measure(bench=None):
    if not browser.CHROMIUM:
        raise MissingPeerError("chromium is not on PATH")
    texts = (text[:30].rpartition(" ")[0] for text in islice(sentences(), LINES))
    ink = [stroke for row, text in enumerate(texts, 1) for stroke in browser.line(text, row)]
    with Server(Readers(DocumentReader())) as server, browser.chromium() as chromium:
        pad = browser.ChromiumPad(chromium.new_page()).open(server.url)
        session = pad.page.context.new_cdp_session(pad.page)
        session.send("Performance.enable")
        pad.js(_FILL, [ink, len(ink)])
        pad.until(lambda: pad.count(".word") > LINES and pad.is_read())
        words = [_new_word(pad, session, row) for row in range(1, 1 + len(WORDS))]

        server.stop()  # its reading would share the processor
        pad.click("#new")
        pad.until(lambda: pad.strokes, 0)
        pad.js(_FILL, [ink, STROKES])
        pad.js("async () => { const { covers } = await import('./pad/storage.js'); await covers(); }")
        pad.js(_FRAME)
        events = browser.events_of([(700 + 9 * n, 100 + n % 2 * 20) for n in range(8)])
        frames = [[_frame_milliseconds(pad, session, event) for event in events] for _ in range(3)]
    names = "seconds_from_the_lift", "processor_seconds_of_the_server", "processor_seconds_of_the_page"
    return {
        "a_word_among_20_lines": dict(zip(names, map(median, zip(*words, strict=True)), strict=True)),
        "a_stroke_among_10000": {
            "processor_ms_for_a_move": median(each for stroke in frames for each in stroke[1:-1]),
            "processor_ms_for_the_lift": median(stroke[-1] for stroke in frames),
        },
    }
