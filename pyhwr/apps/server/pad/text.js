// The text beside the paper.

import { byId, element } from "./dom.js";
import { editWord } from "./editor.js";
import { mark } from "./paper.js";
import { isUnread } from "./reading.js";
import { note, onChange } from "./session.js";
import { blocksOf, cellsOf, markerOf } from "./transcript.js";

const UNSURE = 0.7; // confidences below this are marked

const panel = byId("text");
/** `drawn` is what the section shows, as JSON. @type {Map<string, {section: HTMLElement, drawn: string}>} */
const shown = new Map();
/** @type {WeakMap<Element, Span>} */
const spans = new WeakMap();
/** The stroke whose word is to be brought into view once it has been read. */
let followed = "";

const words = () => /** @type {HTMLElement[]} */ ([...panel.querySelectorAll(".word")]);

/** The word that has the first of these strokes that any has. @param {string[]} ids */
function wordWith(ids) {
  const byStroke = new Map(words().flatMap((word) => spans.get(word)?.strokes.map((id) => [id, word]) ?? []));
  return ids.map((id) => byStroke.get(id)).find(Boolean);
}

/** @param {Span} span @param {Span | undefined} next */
function wordElement(span, next) {
  const { text, correction, confidence, readAs, strokes } = span;
  const state = !text ? "removed" : correction ? "corrected" : confidence < UNSURE ? "unsure" : "";
  const word = element("span", {
    className: `word ${state}`,
    textContent: text,
    title: correction ? `Read as ${readAs}` : `${Math.round(100 * confidence)}% sure`,
    ariaLabel: text ? null : `Removed: ${readAs}`,
    role: "button",
    tabIndex: -1,
    onclick() {
      mark(strokes, "pointed", true);
      editWord(word, span, next, () => wordWith(strokes)?.focus());
    },
    onfocus: () => mark(strokes, "pointed", word.matches(":focus-visible")),
    onpointerenter: () => mark(strokes),
  });
  word.onblur = word.onpointerleave = () => byId("editor", "dialog").open || mark([]);
  spans.set(word, span);
  return word;
}

/** @param {Span[]} run */
const wordsOf = (run) =>
  run
    .flatMap((span, n) => [
      " ",
      wordElement(
        span,
        run.slice(n + 1).find(({ text }) => text),
      ),
    ])
    .slice(1);

/** @param {Block} block */
function blockElement(block) {
  if (block.kind === "table") {
    const rows = block.lines.map((line) => cellsOf(line).map((cell) => element("td", {}, ...wordsOf(cell))));
    return element("table", {}, ...rows.map((cells) => element("tr", {}, ...cells)));
  }
  const lines = block.lines.map(({ spans, language }) =>
    element("div", language ? { lang: language } : {}, ...wordsOf(spans)),
  );
  const made = element("div", { className: block.kind }, block.text ?? "", ...lines);
  made.dataset.marker = markerOf(block);
  made.style.setProperty("--depth", `${block.depth ?? 0}`);
  return made;
}

/** What a page was read with. @param {Block[]} blocks @param {Reading | undefined} reading */
function byline(blocks, reading) {
  const codes = new Set(blocks.flatMap(({ lines }) => lines.flatMap(({ language }) => language || [])));
  const names = new Intl.DisplayNames("en", { type: "language" });
  const languages = [...codes].map((code) => (/^[a-z]{2,3}$/.test(code) ? names.of(code) : code));
  return [...languages, ...(reading?.writer ? [`read as ${reading.writer}’s hand`] : [])].join(", ");
}

/** @param {Set<string> | null} changed @param {boolean} isAnother */
function showText(changed, isAnother) {
  const focused = document.activeElement && spans.get(document.activeElement);
  for (const [id, { section }] of shown) if ((isAnother || !note.has(id)) && shown.delete(id)) section.remove();
  for (const [place, page] of note.pages.entries()) {
    if (changed?.size && !changed.has(page.id)) continue;
    const view = shown.get(page.id) ?? { section: element("div"), drawn: "" };
    shown.set(page.id, view);
    if (panel.children[place] !== view.section) panel.insertBefore(view.section, panel.children[place]);
    view.section.setAttribute("aria-busy", `${isUnread(page)}`);
    const [blocks, [reading]] = [blocksOf(note, page.id), note.all("reading", page.id)];
    const drawn = JSON.stringify([place, blocks, reading?.problems, reading?.writer]);
    if (drawn === view.drawn) continue;
    view.drawn = drawn;
    view.section.replaceChildren(
      element("p", { className: "page-mark" }, `Page ${place + 1}`),
      ...blocks.map(blockElement),
      ...(reading?.problems ?? []).map((problem) => element("p", { className: "hint error" }, problem)),
      element("p", { className: "hint" }, blocks.length ? byline(blocks, reading) : ""),
    );
    const awaited = followed && wordWith([followed]);
    if (awaited) {
      awaited.scrollIntoView({ block: "nearest" });
      followed = "";
    }
  }
  if (isAnother) byId("text-card").scrollTop = 0;
  // Tab stops at one word, and the arrows lead to the others.
  const first = /** @type {HTMLElement | null} */ (panel.querySelector(".word"));
  if (first) first.tabIndex = 0;
  if (focused && document.activeElement === document.body) wordWith(focused.strokes)?.focus({ preventScroll: true });
}

/** Brings the word of some ink into view, now or when it has been read. @param {string[]} ids */
export function follow(ids, takeFocus = false) {
  const word = takeFocus ? wordWith(ids) : undefined;
  followed = word ? "" : (ids[0] ?? "");
  word?.scrollIntoView({ block: "nearest" });
  word?.focus();
}

panel.addEventListener("keydown", (event) => {
  const [all, word] = [words(), /** @type {HTMLElement} */ (event.target)];
  const step = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
  if (step) all.at((all.indexOf(word) + step) % all.length)?.focus();
  else if (event.key === "Enter" || event.key === " ") word.click();
  else return;
  event.preventDefault();
});
onChange(showText);
