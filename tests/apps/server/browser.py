"""Headless Chromium, and a pen for it."""

import shutil
from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from pyhwr.ink.synthetic import Hand, synthesize

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
PAPER_WIDTH, PITCH, X_HEIGHT = 900, 80, 17  # in the pad's units


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"]
        )
        yield browser
        browser.close()


def draw(page, strokes, device="pen"):
    """Replay strokes, in the pad's units, as a device's input."""
    paper, session = page.locator("#paper").bounding_box(), page.context.new_cdp_session(page)

    def send(phase, point):
        x, y = (
            paper[axis] + value * paper["width"] / PAPER_WIDTH
            for axis, value in zip("xy", point, strict=True)
        )
        if device == "touch":
            kind, points = ["touchStart", "touchMove", "touchEnd"][phase], [{"x": x, "y": y}] * (phase < 2)
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        else:
            kind = ["mousePressed", "mouseMoved", "mouseReleased"][phase]
            event = {
                "type": kind,
                "x": x,
                "y": y,
                "button": "left",
                "buttons": int(phase < 2),
                "clickCount": 1,
            }
            session.send("Input.dispatchMouseEvent", event | {"pointerType": device})

    for stroke in strokes:
        for place, point in enumerate(stroke):
            send(min(place, 1), point)
        send(2, stroke[-1])


def line(text, row=1, hand=None, left=50):
    """Synthetic strokes on a rule of the paper. Few points keep the replay short."""
    ink = synthesize(text, hand or Hand(size=X_HEIGHT, speed=20), seed=3)
    return [(stroke * [1, -1] + [left, PITCH * row - 3]).tolist() for stroke in ink.strokes]
