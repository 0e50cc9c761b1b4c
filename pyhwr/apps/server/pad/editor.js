// The dialog that corrects a word. Whatever closes it applies what was typed, except Escape.

import { correcting, erasing, tidy } from "./corrections.js";
import { byId } from "./dom.js";
import { mark } from "./paper.js";
import { note } from "./session.js";
import { button, onPress } from "./status.js";

const MARGIN = 8; // pixels

const [dialog, field, choices] = [byId("editor", "dialog"), byId("typed", "input"), byId("choices")];
/** @type {{span: Span, next: Span | undefined, done: () => void} | null} */
let edited = null;

/** @param {(span: Span, next: Span | undefined) => Change | false} change */
function close(change) {
  if (!edited) return;
  const { span, next, done } = edited;
  edited = null;
  dialog.close();
  const made = change(span, next);
  if (made) note.edit(made);
  mark([]);
  done();
}

/** @param {string | null} text */
const choose = (text) => close((span) => correcting(note, [[[span], text]]));
const leave = () => close((span) => tidy(field.value) !== span.text && correcting(note, [[[span], tidy(field.value)]]));

/**
 * @param {HTMLElement} word where the span is shown
 * @param {Span} span
 * @param {Span | undefined} next the one that it can be joined with
 * @param {() => void} done
 */
export function editWord(word, span, next, done) {
  edited = { span, next, done };
  field.value = span.text;
  const others = span.alternatives.filter((text) => text !== span.text);
  choices.replaceChildren(...others.map((text) => button(text, () => choose(text))));
  Object.assign(byId("join"), { hidden: !next, textContent: `Join with “${next?.text}”` });
  Object.assign(byId("revert"), {
    hidden: !span.correction,
    textContent: span.readAs ? `Back to “${span.readAs}”` : "Take back",
  });
  byId("remove-word").hidden = !span.text;
  byId("erase-word").hidden = !note.isWritable;
  dialog.showModal();
  field.select();
  const { left, top, bottom } = word.getBoundingClientRect();
  const fitsBelow = bottom + dialog.offsetHeight + 2 * MARGIN < innerHeight;
  dialog.style.left = `${Math.max(Math.min(left - 2 * MARGIN, innerWidth - dialog.offsetWidth - MARGIN), MARGIN)}px`;
  dialog.style.top = `${fitsBelow ? bottom + MARGIN : Math.max(top - dialog.offsetHeight - MARGIN, MARGIN)}px`;
}

onPress("join", () =>
  close((span, next) => correcting(note, [[next ? [span, next] : [span], tidy(field.value) + next?.text]])),
);
onPress("revert", () => choose(null));
onPress("remove-word", () => choose(""));
onPress("erase-word", () => close((span) => erasing(note, note.strokes(span.strokes)).change));
byId("typing").addEventListener("submit", (event) => {
  event.preventDefault();
  choose(tidy(field.value)); // even if it is unchanged, since that confirms an unsure word
});
// On the press, since a drag that selects text may end outside.
dialog.addEventListener("pointerdown", (event) => event.target === dialog && leave());
dialog.addEventListener("cancel", () => close(() => false));
dialog.addEventListener("keydown", (event) => {
  const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!step) return;
  event.preventDefault();
  const stops = /** @type {HTMLElement[]} */ ([...dialog.querySelectorAll("input, button:not([hidden])")]);
  stops.at((stops.indexOf(/** @type {HTMLElement} */ (event.target)) + step) % stops.length)?.focus();
});
addEventListener("pagehide", leave);
