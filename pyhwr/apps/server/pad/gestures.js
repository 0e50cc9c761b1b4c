// Turns a pen, fingers or the mouse on the paper into writing, erasing, pointing and scrolling.

import { byId, shape } from "./dom.js";
import { boxOf, outline, sizeOf, strokesNear, WIDTH } from "./geometry.js";
import { fade, layer } from "./paper.js";
import { note } from "./session.js";

const ERASER_RADIUS = 9;
const POINTING_RADIUS = 20;
const ERASER_END = 32; // a pointer's button
const SHORT = 25; // a touch that has moved less may yet turn out to be a palm, or the first of two fingers
const PALM_SIZE = 50; // of a palm's smear on the paper, and of its contact in pixels
const MOST_PALM_MARKS = 3;
const TAP_PIXELS = 8;

/** @typedef {{move(event: PointerEvent): void, end(keep: boolean): void, isShort(): boolean}} Gesture */
/**
 * @typedef {object} Actions
 * @property {() => string} tool
 * @property {(isDown: boolean) => void} touching
 * @property {(page: string, points: Point[]) => Stroke} write
 * @property {(strokes: Stroke[]) => void} erase
 * @property {(strokes: Stroke[]) => void} point
 */

const desk = byId("desk");

/** @param {PointerEvent} event @param {HTMLElement} sheet */
function pointsOf(event, sheet) {
  const { left, top, width, height } = sheet.getBoundingClientRect();
  const samples = event.getCoalescedEvents?.() ?? [];
  /** @param {number} pixels @param {number} most */
  const onPaper = (pixels, most) => Math.round((100 * Math.min(Math.max(pixels, 0), most) * WIDTH) / width) / 100;
  return (samples.length ? samples : [event]).map(({ clientX, clientY, timeStamp }) => [
    onPaper(clientX - left, width),
    onPaper(clientY - top, height),
    Math.round(performance.timeOrigin + timeStamp) / 1000, // so that it goes on after a reload
  ]);
}

/** @param {HTMLElement} sheet */
const strokesOn = (sheet) => note.all("stroke", sheet.dataset.page ?? "");

/** @param {HTMLElement} sheet @param {(points: Point[]) => void} done @returns {Gesture} */
function writing(sheet, done) {
  /** @type {Point[]} */
  const points = [];
  const wet = sheet.appendChild(layer("wet"));
  const path = wet.appendChild(shape("path"));
  return {
    move(event) {
      points.push(...pointsOf(event, sheet));
      path.setAttribute("d", outline(points));
    },
    end(keep) {
      wet.remove();
      if (keep) done(points);
    },
    isShort: () => sizeOf(boxOf({ points })) < SHORT,
  };
}

/** @param {HTMLElement} sheet @param {Actions["erase"]} done @returns {Gesture} */
function erasing(sheet, done) {
  /** @type {Set<Stroke>} */
  const reached = new Set();
  /** @type {Point[]} */
  const points = [];
  return {
    move(event) {
      const [x, y] = pointsOf(event, sheet).slice(-1)[0];
      const [fromX, fromY] = points.at(-1) ?? [x, y];
      // A quick eraser jumps over strokes, so the whole way counts.
      const steps = Math.ceil(Math.hypot(x - fromX, y - fromY) / ERASER_RADIUS) || 1;
      for (let n = 0; n < steps; n++) {
        const at = [x + ((fromX - x) * n) / steps, y + ((fromY - y) * n) / steps];
        for (const stroke of strokesNear(strokesOn(sheet), at, ERASER_RADIUS))
          fade(stroke, Boolean(reached.add(stroke)));
      }
      points.push([x, y]);
    },
    end(keep) {
      for (const stroke of reached) fade(stroke, false);
      if (keep && reached.size) done([...reached]);
    },
    isShort: () => sizeOf(boxOf({ points })) < SHORT,
  };
}

/** A drag scrolls, and a tap points at the ink. @param {HTMLElement} sheet @param {Actions["point"]} done @returns {Gesture} */
function scrolling(sheet, done) {
  /** @type {PointerEvent} */
  let last;
  let travelled = 0;
  return {
    move(event) {
      const step = (last ?? event).clientY - event.clientY;
      desk.scrollTop += step;
      travelled += Math.abs(step);
      last = event;
    },
    end(keep) {
      if (!keep || travelled > TAP_PIXELS) return;
      const [at] = pointsOf(last, sheet);
      done([POINTING_RADIUS / 4, POINTING_RADIUS].flatMap((radius) => strokesNear(strokesOn(sheet), at, radius)));
    },
    isShort: () => true,
  };
}

/** @param {Actions} actions */
export function listen({ tool, touching, write, erase, point }) {
  /** @type {{gesture: Gesture, pointer: PointerEvent} | null} */
  let active = null;
  /** What fingers wrote before a pen came, or null once it has. @type {Stroke[] | null} */
  let byTouch = [];

  /** @param {boolean} keep */
  function finish(keep) {
    const gesture = active?.gesture;
    active = null;
    gesture?.end(keep);
    touching(false);
  }

  /** A hand often lands before its pen does. */
  function meetPen() {
    if (active?.pointer.pointerType === "touch") finish(false);
    const marks = note.strokes((byTouch ?? []).map(({ id }) => id));
    const isPalm = marks.length <= MOST_PALM_MARKS && marks.every((mark) => sizeOf(boxOf(mark)) < PALM_SIZE);
    if (marks.length && isPalm) erase(marks);
    byTouch = null;
  }

  desk.addEventListener("pointerdown", (event) => {
    const sheet = event.target instanceof Element && event.target.closest(".sheet");
    const [isTouch, isEraser] = [event.pointerType === "touch", Boolean(event.buttons & ERASER_END)];
    if (!(sheet instanceof HTMLElement) || (event.button && !isEraser)) return;
    if (isTouch && Math.min(event.width, event.height) > PALM_SIZE) return;
    if (event.pointerType === "pen") meetPen();
    // A touch never interrupts a pen, nor a finger that is well into its stroke.
    if (isTouch && active && (active.pointer.pointerType !== "touch" || !active.gesture.isShort())) return;
    // Fingers scroll once there is a pen, and two fingers always.
    const scrolls = !note.isWritable || tool() === "find" || (isTouch && (!byTouch || active));
    finish(!isTouch);
    const open = note;
    /** @param {Point[]} points */
    function wrote(points) {
      const stroke = open === note && write(sheet instanceof HTMLElement ? (sheet.dataset.page ?? "") : "", points);
      if (stroke && isTouch) byTouch?.push(stroke);
    }
    const erases = isEraser || tool() === "eraser";
    const gesture = scrolls ? scrolling(sheet, point) : erases ? erasing(sheet, erase) : writing(sheet, wrote);
    active = { gesture, pointer: event };
    touching(!scrolls);
    gesture.move(event);
  });
  /** @param {PointerEvent} event */
  const isActive = (event) => event.pointerId === active?.pointer.pointerId;
  addEventListener("pointermove", (event) => isActive(event) && active?.gesture.move(event));
  addEventListener("pointerup", (event) => isActive(event) && finish(true));
  // The system cancels a touch that it takes for a palm, but also a stroke that something interrupts.
  addEventListener("pointercancel", (event) => {
    if (isActive(event)) finish(event.pointerType !== "touch" || !active?.gesture.isShort());
  });
  addEventListener("pagehide", () => finish(true));
  desk.addEventListener("contextmenu", (event) => active && event.preventDefault());
}
