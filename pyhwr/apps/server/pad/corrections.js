// The changes that make, end and take back corrections.

import { boxAround, boxOf, sizeOf } from "./geometry.js";
import { fresh } from "./note.js";

/** @import { Note } from "./note.js" */

// A stroke below this share of its word's height is a dot, a comma or an accent, as in reader/stroke_boxes.py.
const MARK_SHARE = 0.4;

/** @param {string} text */
export const tidy = (text) =>
  text
    .replace(/[\s\p{Cc}\p{Cs}\uFFFE\uFFFF]+/gu, " ")
    .trim()
    .normalize();

/**
 * Gives each group of spans a text, or with null takes its corrections back.
 * @param {Note} note
 * @param {[Span[], string | null][]} groups
 * @returns {Change}
 */
export function correcting(note, groups) {
  const touched = new Set(groups.flatMap(([spans]) => spans.flatMap((span) => span.strokes)));
  /** @type {Correction[]} */
  const add = groups.flatMap(([spans, text]) => {
    const strokes = note.strokes(spans.flatMap((span) => span.strokes));
    if (text === null || !strokes.length) return [];
    return { kind: "correction", ...fresh(), page: strokes[0].page, text, strokes: strokes.map(({ id }) => id) };
  });
  return { add, remove: note.everywhere("correction").filter((each) => each.strokes.some((id) => touched.has(id))) };
}

/**
 * Erasing a word's letter ends its correction. Erasing a mark does not, but takes away a sign at its end.
 * @param {Note} note
 * @param {Stroke[]} erased
 * @returns {{change: Change, ended: Correction[]}}
 */
export function erasing(note, erased) {
  const gone = new Set(erased.map(({ id }) => id));
  const touched = note.everywhere("correction").filter((each) => each.strokes.some((id) => gone.has(id)));
  /** @type {Correction[][]} */
  const [ended, add] = [[], []];
  for (const correction of touched) {
    const strokes = note.strokes(correction.strokes);
    const [left, top, right, bottom] = boxAround(strokes);
    const markSize = MARK_SHARE * Math.min(right - left, bottom - top);
    const [lost, kept] = [strokes.filter(({ id }) => gone.has(id)), strokes.filter(({ id }) => !gone.has(id))];
    if (!kept.length || lost.some((stroke) => sizeOf(boxOf(stroke)) >= markSize)) {
      ended.push(correction);
      continue;
    }
    const isAtEnd = boxAround(lost)[2] >= right && boxAround(lost)[1] > (top + bottom) / 2;
    const text = isAtEnd ? correction.text.replace(/[.,]$/, "") : correction.text;
    add.push({ ...correction, ...fresh(), text, strokes: kept.map(({ id }) => id) });
  }
  return { change: { add, remove: [...erased, ...touched] }, ended };
}

/**
 * The groups of a line's spans that a typed version of the line changes, with their new texts.
 * @param {Span[]} spans none of them empty
 * @param {string} typed
 */
export function differences(spans, typed) {
  const words = typed.split(" ");
  const lengths = spans.map(({ text }) => text.split(" ").length);
  /** @param {number} i @param {number} j */
  const matches = (i, j) => words.slice(j, j + lengths[i]).join(" ") === spans[i].text;
  // The most spans from i on that stay as they are, with the words from j on.
  const kept = Array.from({ length: spans.length + 1 }, () => new Array(words.length + 1).fill(0));
  for (let i = spans.length - 1; i >= 0; i--) {
    for (let j = words.length - 1; j >= 0; j--) {
      kept[i][j] = Math.max(kept[i + 1][j], kept[i][j + 1], matches(i, j) ? 1 + kept[i + 1][j + lengths[i]] : 0);
    }
  }

  /** @type {[Span[], string[]][]} */
  const groups = [];
  let [i, j] = [0, 0];
  while (i < spans.length || j < words.length) {
    const [firstSpan, firstWord] = [i, j];
    const stays = () => i < spans.length && matches(i, j) && kept[i][j] === 1 + kept[i + 1][j + lengths[i]];
    while (!stays() && (i < spans.length || j < words.length)) {
      if (j === words.length || (i < spans.length && kept[i + 1][j] === kept[i][j])) i++;
      else j++;
    }
    const [old, changed] = [spans.slice(firstSpan, i), words.slice(firstWord, j)];
    // A word that has no ink of its own joins the one before it, or at the start the one after it.
    const leading = old.length || groups.length ? [] : changed;
    if (old.length === changed.length) for (const [n, span] of old.entries()) groups.push([[span], [changed[n]]]);
    else if (old.length) groups.push([old, changed]);
    else groups.at(-1)?.[1].push(...changed);
    if (i < spans.length) {
      groups.push([[spans[i]], [...leading, spans[i].text]]);
      j += lengths[i++];
    }
  }
  /** @type {[Span[], string][]} */
  const joined = groups.map(([group, texts]) => [group, texts.join(" ")]);
  return joined.filter(([group, text]) => group.length > 1 || group[0].text !== text);
}
