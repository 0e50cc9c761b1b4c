// Keeps each page's reading up to date, whenever the pen rests and the server answers.

import { reopen } from "./opening.js";
import { ask, isUp, NotOpen, onState, outage, refreshState, state, Unreachable } from "./server.js";
import { note, onChange } from "./session.js";
import { notify } from "./status.js";
import { covers } from "./storage.js";
import { blocksOf, textOf } from "./transcript.js";

/** @import { Note } from "./note.js" */

const REST_MILLISECONDS = 120;
const SLOW_MILLISECONDS = 800;
const MOST_EXPECTED = 2000;
const MOST_STROKES_WHILE_WRITING = 3000; // a fuller page waits with the files, and holds up no other writer

/** @type {Promise<void> | null} */
let running = null;
let [timer, isPenDown, lastChanged] = [0, false, ""];
/** Readings made before the server expected the newest corrected words. @type {Set<string>} */
const provisional = new Set();

/** A hash of all that the user can change about a page's reading. @param {Note} open @param {string} page */
function basisOf(open, page) {
  const ids = [...open.all("stroke", page), ...open.all("correction", page)].map(({ id }) => id);
  const text = JSON.stringify([open.cover.writer, ids]);
  let hash = 0;
  for (let n = 0; n < text.length; n++) hash = Math.imul(hash ^ text.charCodeAt(n), 16777619);
  return `${ids.length}:${hash}`;
}

/** Whether a page has changed since it was read. @param {Page} page */
export function isUnread(page) {
  const [reading] = note.all("reading", page.id);
  return reading
    ? reading.basis !== basisOf(note, page.id)
    : Boolean(note.all("stroke", page.id).length || page.typed?.length);
}

/** @param {Page} page */
const isStale = (page) => isUnread(page) || note.all("reading", page.id).some((r) => r.edition !== state.edition);

/**
 * Some pages' ink as the server takes it, and the number by which it knows each stroke.
 * @param {Note} open
 * @param {Page[]} pages
 */
export function inkFor(open, pages) {
  const strokes = pages.flatMap((page) => open.all("stroke", page.id));
  const numbers = new Map(strokes.map(({ id, number }, place) => [id, number ?? place]));
  /** @param {string[]} ids */
  const numbered = (ids) => [...new Set(ids.flatMap((id) => numbers.get(id) ?? []))];
  if (!open.isWritable) return { ink: { version: open.cover.version }, numbers, numbered };
  const sent = pages.map((page) => ({
    height: open.heightOf(page),
    strokes: open.all("stroke", page.id).map(({ points, colour, width }) => ({ points, colour, width })),
  }));
  return { ink: { pages: sent }, numbers, numbered };
}

/** @param {Note} open @param {Page} page */
async function read(open, page) {
  const expected = [...new Set([open.cover, ...(await covers())].flatMap(({ words }) => words))];
  const corrections = open.all("correction", page.id);
  const { ink, numbers, numbered } = inkFor(open, [page]);
  const [basis, { edition }] = [basisOf(open, page.id), state];
  /** @type {Reading} */
  const reading = {
    ...(open.all("reading", page.id)[0] ?? { blocks: [], corrections: [], writer: null }),
    ...{ kind: "reading", id: `reading-${page.id}`, page: page.id, order: 0, basis, edition, problems: [] },
  };
  const request = {
    ...ink,
    page: open.isWritable ? 0 : open.pages.findIndex(({ id }) => id === page.id),
    corrections: corrections.map(({ text, strokes }) => ({ text, strokes: numbered(strokes) })),
    writer: open.cover.writer,
    expected: expected.slice(0, MOST_EXPECTED),
  };
  try {
    const route = open.isWritable && numbers.size <= MOST_STROKES_WHILE_WRITING ? "read" : "read-file";
    /** @type {{blocks: Block<number>[], writer: string | null, skipped: string[], isFinal: boolean}} */
    const answer = await ask(route, request, { signal: outage.signal });
    /** @type {string[][]} */
    const ids = [];
    for (const [id, number] of numbers) ids[number] = [...(ids[number] ?? []), id];
    /** @param {Span<number>} span @returns {Span} */
    const withIds = (span) => ({
      ...span,
      strokes: span.strokes.flatMap((number) => ids[number]),
      correction: span.correction === null ? null : corrections[span.correction].id,
    });
    reading.blocks = answer.blocks.map((block) => ({
      ...block,
      lines: block.lines.map((line) => ({ ...line, spans: line.spans.map(withIds) })),
    }));
    reading.corrections = corrections.map(({ id }) => id);
    reading.writer = answer.writer;
    reading.problems = answer.skipped.map((reason) => `A line is skipped: ${reason}`);
    if (!answer.isFinal) provisional.add(page.id);
  } catch (error) {
    if (!(error instanceof Error) || error instanceof Unreachable || error.name === "AbortError") throw error;
    const failure = error instanceof NotOpen ? await reopen(open) : error.message;
    if (!failure) return;
    reading.problems = [`This page cannot be read: ${failure}`];
  }
  // Another note may be open by now, and this one may even have been deleted.
  if (open !== note || !open.has(page.id)) return;
  open.record({ add: [reading] });
  const [line] = blocksOf(open, open.pages[0].id).flatMap(({ lines }) => lines);
  const title = textOf(line?.spans ?? []).slice(0, 80);
  if (title !== open.cover.title) open.record({}, { title });
}

async function readAll() {
  const began = performance.now();
  let announcement = 0;
  try {
    while (isUp && !isPenDown) {
      const page = note.pages.find((each) => each.id === lastChanged && isStale(each)) ?? note.pages.find(isStale);
      if (!page) break;
      const which = note.pages.length > 1 ? ` page ${note.pages.indexOf(page) + 1} of ${note.pages.length}` : "";
      clearTimeout(announcement);
      announcement = setTimeout(
        () => notify("reading", `Reading${which}…`),
        began + SLOW_MILLISECONDS - performance.now(),
      );
      await read(note, page);
    }
  } catch (error) {
    // The next answer of the server starts the reading again.
    if (!(error instanceof Unreachable || (error instanceof Error && error.name === "AbortError"))) throw error;
  } finally {
    clearTimeout(announcement);
    notify("reading", "");
  }
}

/** Resolves when all is read, or when the server is found to be away. */
export async function readNow() {
  if (!isUp) await refreshState();
  await start();
}

function start() {
  clearTimeout(timer);
  running ??= readAll().finally(() => {
    running = null;
  });
  return running;
}

function readSoon() {
  clearTimeout(timer);
  timer = setTimeout(start, REST_MILLISECONDS);
}

/** This page is read before the others. @param {string} page */
export function prefer(page) {
  lastChanged = page;
}

/** @param {boolean} isDown */
export function setPenDown(isDown) {
  isPenDown = isDown;
  readSoon();
}

onChange((pages) => {
  if (pages?.size) prefer([...pages][0]);
  readSoon();
});
onState(() => {
  // The new words change the graph, so the page is read again now rather than when the next word is written.
  const outdated = [...provisional].flatMap((page) => note.all("reading", page));
  provisional.clear();
  if (outdated.length) note.record({ add: outdated.map((reading) => ({ ...reading, edition: "" })) });
  readSoon();
});
