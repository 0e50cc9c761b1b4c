// Which note is open. Its id is in the address, so a reload, Back and a bookmark all return to it.

import { Note, newId } from "./note.js";
import { notify, reporting, say } from "./status.js";
import { changes, covers } from "./storage.js";

/** @type {((pages: Set<string> | null, isAnother: boolean) => void)[]} */
const listeners = [];

const idInAddress = () => location.hash.slice(1);

export let note = await Note.open(idInAddress() || ((await covers())[0]?.id ?? newId()));
history.replaceState(null, "", `#${note.cover.id}`);

/** The listener is told the pages that changed, or null for all. @param {(typeof listeners)[0]} listener */
export const onChange = (listener) => listeners.push(listener);

/** @param {Note} next */
export function show(next) {
  note = next;
  if (idInAddress() !== note.cover.id) history.pushState(null, "", `#${note.cover.id}`);
  for (const listener of listeners) listener(null, true);
}

/** The open note is never loaded a second time. @param {string} id */
export const noteWithId = async (id) => (id === note.cover.id ? note : Note.open(id));

export const startAnew = async () => show(await Note.open(newId()));

async function catchUp() {
  const open = note;
  if ((await open.reload()) || note !== open) return;
  await startAnew();
  say("That note was deleted in another tab.");
}

Note.onChange = (changed, pages) => {
  if (changed === note) for (const listener of listeners) listener(pages, false);
};
Note.onStored = () => {
  const hasFailed = [...Note.unstored].some((each) => each.hasFailed);
  notify(
    "storage",
    hasFailed ? "This browser cannot store your notes. Save them as InkML before you leave." : "",
    true,
  );
};
changes.onmessage = reporting(({ data }) => data === note.cover.id && catchUp());
addEventListener(
  "pageshow",
  reporting(({ persisted }) => persisted && catchUp()),
);
addEventListener(
  "hashchange",
  reporting(async () => show(await noteWithId(idInAddress() || newId()))),
);
addEventListener("beforeunload", (event) => {
  if ([...Note.unstored].some((each) => each.hasFailed)) event.preventDefault();
});
