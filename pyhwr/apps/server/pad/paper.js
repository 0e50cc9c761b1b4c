// The paper: it shows the note's pages and their ink.

import { byId, element, shape } from "./dom.js";
import { boxAround, hex, outline, WIDTH } from "./geometry.js";
import { note, onChange } from "./session.js";

const STROKES_PER_LAYER = 400; // the browser paints a layer again whenever a stroke joins it

const [desk, sheets] = [byId("desk"), byId("sheets")];
/** @typedef {{frame: HTMLElement, sheet: HTMLElement, marks: SVGSVGElement, paths: Map<Stroke, SVGPathElement>}} Shown */
/** @type {Map<string, Shown>} */
const shown = new Map();

/** @param {Ink} stroke */
export const pathOf = ({ points, colour, width }) =>
  shape("path", {
    d: outline(points),
    stroke: colour === undefined ? undefined : hex(colour),
    "stroke-width": width && Math.max(width, 1),
  });

/** It has the paper's units at any height, so a page can grow. @param {string} name */
export const layer = (name) =>
  shape("svg", { class: name, viewBox: `0 0 ${WIDTH} 1`, preserveAspectRatio: "xMinYMin meet" });

/** @param {Typed} typed */
function typedText({ text, corners: [[x, y], [right]], size, wraps }) {
  const box = shape("foreignObject", { x, y, width: Math.max(right - x, size), height: 1 });
  const { style } = box.appendChild(element("div", {}, text));
  Object.assign(style, { fontSize: `${size}px`, whiteSpace: wraps ? "pre-wrap" : "pre" });
  return box;
}

/** @param {Page} page @returns {Shown} */
function blank(page) {
  const [marks, typed, paper] = [layer("marks"), layer("typed"), page.paper ?? null];
  typed.append(...(page.typed ?? []).map(typedText));
  const sheet = element("div", { className: "sheet", ariaHidden: "true" }, marks, typed);
  sheet.dataset.page = page.id;
  if (paper !== null) {
    sheet.style.background = hex(paper);
    sheet.classList.add(paper & 0x8000 ? "light" : "dark");
  }
  return { frame: element("div", {}, element("p", { className: "page-mark" }), sheet), sheet, marks, paths: new Map() };
}

/** @param {Page} page @param {Shown} view */
function draw(page, { sheet, paths }) {
  const strokes = note.all("stroke", page.id);
  for (const [stroke, path] of paths) if (note.get(stroke.id) !== stroke && paths.delete(stroke)) path.remove();
  let last = [...sheet.querySelectorAll(".ink")].at(-1);
  for (const stroke of strokes) {
    if (paths.has(stroke)) continue;
    if (!last || last.childElementCount >= STROKES_PER_LAYER) last = sheet.appendChild(layer("ink"));
    paths.set(stroke, last.appendChild(pathOf(stroke)));
  }
  sheet.style.aspectRatio = `${WIDTH} / ${note.heightOf(page)}`;
}

/** @param {Set<string> | null} changed @param {boolean} isAnother */
function showInk(changed, isAnother) {
  for (const [id, { frame }] of shown) if ((isAnother || !note.has(id)) && shown.delete(id)) frame.remove();
  for (const [place, page] of note.pages.entries()) {
    if (changed && !changed.has(page.id)) continue;
    const view = shown.get(page.id) ?? blank(page);
    shown.set(page.id, view);
    if (sheets.children[place] !== view.frame) sheets.insertBefore(view.frame, sheets.children[place]);
    /** @type {Element} */ (view.frame.firstElementChild).textContent = `Page ${place + 1}`;
    draw(page, view);
  }
  desk.classList.toggle("writable", note.isWritable);
  document.body.classList.toggle("paged", note.pages.length > 1);
  if (isAnother) desk.scrollTop = 0;
}

/** Shows that the eraser has reached a stroke. @param {Stroke} stroke @param {boolean} isFaded */
export const fade = (stroke, isFaded) => shown.get(stroke.page)?.paths.get(stroke)?.classList.toggle("faded", isFaded);

/** Marks some strokes, in place of those that had this kind of mark. @param {string[]} ids @param {"pointed" | "found"} kind */
export function mark(ids, kind = "pointed", bringIntoView = false) {
  for (const old of sheets.querySelectorAll(`.marks .${kind}`)) old.remove();
  const strokes = note.strokes(ids);
  const view = shown.get(strokes[0]?.page);
  if (!view) return;
  view.marks.append(shape("path", { class: kind, d: strokes.map(({ points }) => outline(points)).join("") }));
  if (bringIntoView) scrollTo(view.sheet, boxAround(strokes)[1], boxAround(strokes)[3]);
}

/** @param {HTMLElement} sheet @param {number} top @param {number} bottom in the paper's units */
function scrollTo(sheet, top, bottom) {
  const [paper, window] = [sheet.getBoundingClientRect(), desk.getBoundingClientRect()];
  const [from, to] = [top, bottom].map((y) => paper.top - window.top + (y * paper.width) / WIDTH);
  if (from < 0 || to > window.height) desk.scrollTop += (from + to - window.height) / 2;
}

/** @param {string} page */
export const goToPage = (page) => shown.get(page)?.frame.scrollIntoView();

onChange(showInk);
