// The text as it stands. The screen, the clipboard, the PDF and lessons all take it from here.

/** @import { Note } from "./note.js" */

/**
 * A page's last reading, with what has been erased, corrected or undone since.
 * The server lays corrections over a reading with more care, and its answer replaces this as soon as it comes.
 * @param {Note} note
 * @param {string} page
 * @returns {Block[]}
 */
export function blocksOf(note, page) {
  const [reading] = note.all("reading", page);
  const applied = new Set(reading?.corrections);
  const newer = note.all("correction", page).filter(({ id }) => !applied.has(id));
  const owners = new Map(newer.flatMap((correction) => correction.strokes.map((id) => [id, correction])));
  /** @type {Map<Correction, Span>} */
  const placed = new Map();

  /** @param {Span} read @returns {Span[]} */
  function current(read) {
    const span = { ...read, strokes: read.strokes.filter((id) => note.has(id)) };
    if (span.correction && !note.has(span.correction)) Object.assign(span, { text: span.readAs, correction: null });
    const claims = span.strokes.flatMap((id) => owners.get(id) ?? []);
    if (2 * claims.length < span.strokes.length) return span.text || span.correction ? [span] : [];
    return [...new Set(claims)].flatMap((correction) => {
      const first = placed.get(correction);
      if (first) first.readAs += ` ${span.readAs}`;
      return first ? [] : place(correction, span);
    });
  }

  /** @param {Correction} correction @param {Partial<Span>} read */
  function place(correction, read) {
    const strokes = correction.strokes.filter((id) => note.has(id));
    const blank = { alternatives: [], readAs: "", column: 0 };
    const span = { ...blank, ...read, text: correction.text, strokes, confidence: 1, correction: correction.id };
    placed.set(correction, span);
    return strokes.length ? [span] : [];
  }

  const blocks = (reading?.blocks ?? []).map((block) => ({
    ...block,
    lines: block.lines.map((line) => ({ ...line, spans: line.spans.flatMap(current) })),
  }));
  const spans = newer.filter((each) => !placed.has(each)).flatMap((each) => place(each, {}));
  blocks.push({ kind: "paragraph", lines: [{ spans, rotation: 0, language: "" }] });
  for (const block of blocks) block.lines = block.lines.filter((line) => line.spans.length);
  return blocks.filter((block) => block.lines.length || block.text);
}

/** @param {Span[]} spans */
export const textOf = (spans) => spans.flatMap(({ text }) => text || []).join(" ");

/** The spans of each cell of a table's row. @param {Line} line */
export function cellsOf({ spans }) {
  const length = Math.max(...spans.map(({ column }) => column)) + 1;
  return Array.from({ length }, (_, n) => spans.filter(({ column }) => column === n));
}

/** @param {Block} block */
export const markerOf = ({ marker, checked }) =>
  marker === "checkbox" ? (checked ? "☑" : "☐") : marker === "bullet" ? "•" : "";
