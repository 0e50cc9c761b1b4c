// The text beside the paper, and the menu that corrects a word. Recognised text only ever becomes textContent.

import { pointAt } from "./paper.js";

const UNSURE = 0.7; // confidences below this are marked
const [panel, menu, choices, typing, typed, eraseWord] = ["text", "menu", "choices", "typing", "typed", "erase-word"].map(
  (id) => document.getElementById(id),
);
let open = null; // the word whose menu is shown, and what to do with it

export const element = (name, properties) => Object.assign(document.createElement(name), properties);

/** A result's lines, with each word's strokes as ids, and its key. A correction lasts while the word keeps its ink. */
export function withKeys(result, idOf) {
  const seen = new Map();
  const keyed = (word) => {
    const ids = word.strokes.map(idOf), ink = ids.join();
    seen.set(ink, (seen.get(ink) ?? 0) + 1); // one stroke may hold several words
    return { ...word, ids, key: `${ink}/${seen.get(ink)}` };
  };
  return { ...result, lines: result.lines.map((line) => ({ ...line, words: line.words.map(keyed) })) };
}

export const textOf = (line, corrections) => line.words.map((word) => corrections[word.key] ?? word.text).join(" ");

function choose(action) {
  menu.close();
  action();
}

function showMenu(anchor, word, actions) {
  open = { word, actions };
  const offer = (text) => element("button", { textContent: text, onclick: () => choose(() => actions.correct(word, text)) });
  choices.replaceChildren(...[...new Set([anchor.textContent, word.text, ...word.alternatives])].map(offer));
  Object.assign(typed, { value: "", placeholder: "or type it" });
  eraseWord.hidden = !actions.erase;
  menu.showModal();
  const { left, top, bottom } = anchor.getBoundingClientRect(), { offsetWidth, offsetHeight } = menu;
  menu.style.left = `${Math.max(Math.min(left - 18, innerWidth - offsetWidth - 8), 8)}px`;
  menu.style.top = `${bottom + offsetHeight + 12 < innerHeight ? bottom + 6 : Math.max(top - offsetHeight - 6, 8)}px`;
  pointAt(word.ids);
}

function wordElement(word, corrections, actions) {
  const correction = corrections[word.key], isUnsure = !correction && word.confidence < UNSURE;
  const span = element("span", {
    className: `word ${correction ? "corrected" : isUnsure ? "unsure" : ""}`,
    textContent: correction ?? word.text,
    title: correction ? `Read as ${word.text}` : `${Math.round(100 * word.confidence)}% sure`,
    role: "button",
    tabIndex: -1,
    onclick: () => showMenu(span, word, actions),
  });
  span.dataset.key = word.key;
  span.onfocus = span.onpointerenter = () => pointAt(word.ids);
  span.onblur = span.onpointerleave = () => menu.open || pointAt([]);
  return span;
}

/** actions: correct(word, text) and, if the ink can be changed, erase(ids). */
export function showText({ lines, blocks }, corrections, actions) {
  const focused = panel.contains(document.activeElement) && document.activeElement.dataset.key;
  const blockElement = (block) => {
    const shown = element("div", { className: block.kind });
    shown.dataset.marker = { bullet: "•", checkbox: block.checked ? "☑" : "☐" }[block.marker] ?? "";
    shown.style.setProperty("--depth", block.depth);
    for (const { words } of block.lines.map((place) => lines[place])) {
      shown.appendChild(element("div")).append(...words.flatMap((word) => [" ", wordElement(word, corrections, actions)]).slice(1));
    }
    return shown;
  };
  panel.replaceChildren(...blocks.map(blockElement));
  // Tab stops at one word, and the arrows lead to the others.
  const words = [...panel.querySelectorAll(".word")], stop = words.find((word) => word.dataset.key === focused) ?? words[0];
  if (stop) stop.tabIndex = 0;
  if (focused) stop?.focus();
}

function moveFocus(event, items, steps) {
  if (!(event.key in steps)) return;
  event.preventDefault();
  items.at((items.indexOf(event.target) + steps[event.key]) % items.length)?.focus();
}

panel.addEventListener("keydown", (event) => {
  moveFocus(event, [...panel.querySelectorAll(".word")], { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 });
  if (event.key === "Enter" || event.key === " ") {
    event.preventDefault();
    event.target.click();
  }
});
menu.addEventListener("keydown", (event) =>
  moveFocus(event, [...menu.querySelectorAll("input, button:not([hidden])")], { ArrowUp: -1, ArrowDown: 1 }),
);
menu.addEventListener("click", (event) => event.target === menu && menu.close());
menu.addEventListener("close", () => pointAt([]));
eraseWord.addEventListener("click", () => choose(() => open.actions.erase(open.word.ids)));
typing.addEventListener("submit", (event) => {
  event.preventDefault();
  choose(() => typed.value.trim() && open.actions.correct(open.word, typed.value.trim()));
});
