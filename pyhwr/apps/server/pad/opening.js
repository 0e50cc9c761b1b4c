// Making notes of files: those that the user opens, and those of the served folder.

import { counted } from "./dom.js";
import { correctionsFile, hasUnkept, keepCorrections, receiptFor, SUFFIX } from "./keeping.js";
import { fresh, Note, newId } from "./note.js";
import { ask, Unreachable } from "./server.js";
import { note, noteWithId, show } from "./session.js";
import { notify, say } from "./status.js";
import { covers } from "./storage.js";

/** The same file always gives the same ids. @param {Opened} opened @returns {(Page | Stroke)[]} */
function inkOf({ version, pages, isInkml }) {
  let order = 0;
  return pages.flatMap(({ strokes, ...paper }, place) => {
    const page = `${version.slice(0, 12)}-page-${place}`;
    /** @type {Stroke[]} */
    const items = strokes.map(({ number, anchor, ...ink }) => ({
      ...{ kind: "stroke", id: `${page}-${order}`, page, order: order++ },
      ...(isInkml ? ink : { ...ink, number, anchor }),
    }));
    return [{ kind: "page", id: page, order: place, ...paper }, ...items];
  });
}

/** @param {Opened} opened @param {Located[]} located @returns {Correction[]} */
function correctionsOf(opened, located) {
  const strokes = inkOf(opened).filter((item) => item.kind === "stroke");
  /** @type {Stroke[][]} */
  const byNumber = [];
  for (const [place, { number = 0 }] of opened.pages.flatMap((page) => page.strokes).entries()) {
    byNumber[number] = [...(byNumber[number] ?? []), strokes[place]];
  }
  return located.flatMap(({ text, strokes: numbers }) => {
    const own = numbers.flatMap((number) => byNumber[number] ?? []);
    return own.length
      ? { kind: "correction", ...fresh(), page: own[0].page, text, strokes: own.map(({ id }) => id) }
      : [];
  });
}

/** @param {Blob} file @param {string} name @returns {Promise<Opened>} */
const upload = (file, name) => ask(`open?name=${encodeURIComponent(name)}`, file);

/** @param {Opened} opened @param {unknown} kept @param {string} name */
const locate = async (opened, kept, name) =>
  correctionsOf(opened, await ask("locate", { version: opened.version, kept, name }));

/** @param {File} file @param {File} [beside] its file of corrections */
async function noteOf(file, beside) {
  const opened = await upload(file, file.name);
  const ink = inkOf(opened);
  let made = await noteWithId(`file-${opened.version.slice(0, 24)}`);
  const isKnown = made.isStored || made.hasFailed;
  const isAsOpened =
    ink.every(({ id }) => made.has(id)) && made.everywhere("stroke").length + made.pages.length === ink.length;
  if (!isKnown || !isAsOpened) {
    // One that has been written on since stays as it is.
    made = new Note(isKnown ? newId() : made.cover.id);
    const earlier = (await covers()).find((cover) => cover.name === file.name && cover.version && !cover.key);
    const inherited = earlier && !opened.isInkml && correctionsFile(await Note.open(earlier.id));
    const corrections = inherited
      ? await locate(opened, inherited, file.name)
      : correctionsOf(opened, opened.corrections);
    if (!opened.isInkml) made.newFile = new Blob([await file.arrayBuffer()]); // a copy, as the file may change
    made.record({ add: [...ink, ...corrections] }, opened.isInkml ? {} : { version: opened.version });
  }
  if (beside) {
    const add = await locate(opened, await new Response(beside).json().catch(() => null), beside.name);
    const taken = new Set(add.flatMap(({ strokes }) => strokes));
    made.edit({
      add,
      remove: made.everywhere("correction").filter((each) => each.strokes.some((id) => taken.has(id))),
    });
  }
  made.record({}, { name: file.name, updated: Date.now() });
  return { made, warnings: opened.warnings };
}

/** Each becomes a note, and the first is shown. @param {File[]} files */
export async function openFiles(files) {
  const notes = files.filter(({ name }) => !name.endsWith(SUFFIX));
  const strays = files.filter(
    ({ name }) => name.endsWith(SUFFIX) && !notes.some((each) => each.name + SUFFIX === name),
  );
  const problems = strays.map(({ name }) => `${name}: open it together with its note.`);
  const opened = [];
  for (const file of notes) {
    notify("opening", `Opening ${file.name}…`);
    try {
      const { made, warnings } = await noteOf(
        file,
        files.find(({ name }) => name === file.name + SUFFIX),
      );
      opened.push(made);
      problems.push(...warnings);
    } catch (error) {
      const { message } = /** @type {Error} */ (error);
      problems.push(message.startsWith(file.name) ? message : `${file.name}: ${message}`);
    }
  }
  notify("opening", "");
  if (opened.length) show(opened[0]);
  const others = opened.length > 1 ? [`Opened ${counted(opened.length, "file")}; find them under Notes.`] : [];
  say([...others, ...problems].join(" "), problems.length > 0);
}

/** Makes the browser's copy of a folder's note what the folder has now. @param {Note} copy @param {string} key */
export async function refresh(copy, key) {
  /** @type {Opened} */
  let opened;
  let steps;
  do {
    await keepCorrections(copy);
    steps = copy.cover.updated;
    opened = await ask("note", { key });
  } while (hasUnkept(copy) || steps !== copy.cover.updated); // it was corrected meanwhile

  const corrections = correctionsOf(opened, opened.corrections);
  /** @param {Correction[]} list */
  const summary = (list) =>
    list
      .map(({ text, strokes }) => JSON.stringify([text, strokes]))
      .sort()
      .join();
  const hasNewInk = opened.version !== copy.cover.version;
  if (hasNewInk || summary(corrections) !== summary(copy.everywhere("correction"))) {
    const ink = inkOf(opened);
    const remove = copy.items.filter(({ kind }) => hasNewInk || kind === "correction" || kind === "receipt");
    const draft = new Map(ink.map((item) => [item.id, item]));
    const receipts = corrections.map((each) => receiptFor(each, (id) => draft.get(id)));
    [copy.past, copy.future] = [[], []];
    const add = [...(hasNewInk ? ink : []), ...corrections, ...receipts];
    copy.record({ add, remove }, { key, name: opened.name, version: opened.version });
  }
  return opened.warnings;
}

/** @param {string} key */
export async function openFromFolder(key) {
  const copy = await noteWithId(`folder-${key}`);
  const warnings = await refresh(copy, key);
  copy.record({}, { updated: Date.now() });
  show(copy);
  return warnings;
}

/** Gives the server a file that it has forgotten. Resolves to why that cannot be done, if so. @param {Note} open */
export async function reopen(open = note) {
  const { key, name = "" } = open.cover;
  try {
    const file = key ? undefined : await open.file();
    if (!key && !file) return `open ${name} again.`;
    await (file ? upload(file, name) : refresh(open, key ?? ""));
    return "";
  } catch (error) {
    if (error instanceof Unreachable) throw error;
    return /** @type {Error} */ (error).message;
  }
}
