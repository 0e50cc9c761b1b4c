// The dialog that lists the notes of this browser and of the served folder, and searches the folder.

import { byId, counted, element } from "./dom.js";
import { hasUnkept } from "./keeping.js";
import { Note } from "./note.js";
import { openFromFolder } from "./opening.js";
import { goToPage, mark } from "./paper.js";
import { prefer } from "./reading.js";
import { ask, state } from "./server.js";
import { note, noteWithId, show, startAnew } from "./session.js";
import { button, reporting, say } from "./status.js";
import { covers, discard } from "./storage.js";
import { follow } from "./text.js";

/** @typedef {{key: string, name: string, page: number, strokes: number[], text: string, score: number}} Hit */

const [dialog, query, progress] = [
  byId("library", "dialog"),
  byId("query", "input"),
  byId("search-progress", "progress"),
];
let searching = new AbortController();

/** @param {number} milliseconds */
const dated = (milliseconds) => new Date(milliseconds).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

/** @param {string} title @param {string} detail @param {() => unknown} open @param {Node[]} others */
function entry(title, detail, open, ...others) {
  const parts = [element("span", {}, title), element("span", { className: "hint" }, detail)];
  return element("li", {}, element("button", { className: "entry", onclick: reporting(open) }, ...parts), ...others);
}

/** @param {Cover} cover */
function storedEntry({ id, name, title, updated, key }) {
  const label = name ?? (title || "Untitled");
  async function open() {
    if (key && state.folder) await openInFolder(key).catch(async () => show(await noteWithId(id)));
    else show(await noteWithId(id));
    dialog.close();
  }
  async function remove() {
    const stored = await noteWithId(id);
    const question =
      key && !hasUnkept(stored) ? `Forget the copy of “${label}”? The folder keeps it.` : `Delete “${label}” for good?`;
    if (!confirm(question)) return;
    if (stored === note) await startAnew();
    Note.unstored.delete(stored);
    await discard(id);
    await listStored();
    byId("close-library").focus();
  }
  return entry(label, dated(updated), open, button("Delete", remove, `Delete ${label}`));
}

async function listStored() {
  const unstored = [...Note.unstored].map(({ cover }) => cover);
  const all = [...unstored, ...(await covers()).filter(({ id }) => !unstored.some((cover) => cover.id === id))];
  const none = element("li", { className: "hint" }, "None yet. What you write or open is kept here.");
  byId("stored").replaceChildren(...(all.length ? all.map(storedEntry) : [none]));
}

/** @param {string} key @param {Hit} [hit] */
async function openInFolder(key, hit) {
  say("Opening…");
  const warnings = await openFromFolder(key);
  dialog.close();
  say(warnings.join(" "), true);
  if (!hit || !note.pages[hit.page]) return;
  const { id } = note.pages[hit.page];
  const ids = note.all("stroke", id).flatMap((stroke) => (hit.strokes.includes(stroke.number ?? -1) ? stroke.id : []));
  prefer(id);
  goToPage(id);
  mark(ids, "found", true);
  follow(ids, true);
}

/** @param {AbortSignal} signal */
async function listFolder(signal) {
  /** @type {{key: string, name: string, modified: number}[]} */
  const notes = await ask("notes", {}, { signal });
  byId("found").replaceChildren(
    ...notes.map(({ key, name, modified }) => entry(name, dated(1000 * modified), () => openInFolder(key))),
  );
  say(notes.length ? "" : "The folder has no notes.");
}

async function search() {
  searching.abort();
  searching = new AbortController();
  const { signal } = searching;
  if (!query.value.trim()) return listFolder(signal);
  say("Searching. Notes that are new are read first.");
  try {
    /** @type {{hits: Hit[], count: number, unreadable: number}} */
    const { hits, count, unreadable } = await ask(
      "search",
      { query: query.value },
      { signal, progress: (value) => Object.assign(progress, { value, hidden: false }) },
    );
    /** @param {Hit} hit */
    const detail = ({ name, page, score }) => `${name}, page ${page + 1}; ${Math.round(100 * score)}% sure`;
    byId("found").replaceChildren(...hits.map((hit) => entry(hit.text, detail(hit), () => openInFolder(hit.key, hit))));
    const shown = hits.length < count ? ` The best ${hits.length} are shown.` : "";
    say(`${counted(count, "hit")}.${shown}${unreadable ? ` ${counted(unreadable, "file")} could not be read.` : ""}`);
  } finally {
    progress.hidden = true;
  }
}

export async function showLibrary() {
  byId("folder").hidden = !state.folder;
  byId("folder-name").textContent = `In the folder ${state.folder}`;
  await listStored();
  dialog.showModal();
  say("");
  if (state.folder) await search();
}

byId("searching").addEventListener(
  "submit",
  reporting((event) => {
    event.preventDefault();
    return search();
  }),
);
query.addEventListener(
  "input",
  reporting(() => query.value || search()),
);
dialog.addEventListener("close", () => searching.abort());
