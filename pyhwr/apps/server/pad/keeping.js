// Corrections of another app's note, in the form of the file beside it. A served folder gets them at once.

import { ask, isUp, onState, Unreachable } from "./server.js";
import { note, noteWithId, onChange } from "./session.js";
import { notify } from "./status.js";
import { covers } from "./storage.js";

/** @import { Note } from "./note.js" */

export const SUFFIX = ".corrections.json";

let queue = Promise.resolve();

/** @param {Correction} correction @param {(id: string) => Item | undefined} find @returns {Receipt} */
export function receiptFor({ id, text, page, strokes }, find) {
  const anchors = strokes.map(find).flatMap((item) => (item?.kind === "stroke" && item.anchor ? [item.anchor] : []));
  const entry = { text, page: find(page)?.order ?? 0, anchors };
  return { kind: "receipt", id: `receipt-${id}`, page, order: 0, of: id, entry };
}

/** @param {Note} open */
export function correctionsFile(open) {
  const corrections = open.everywhere("correction").map((each) => receiptFor(each, (id) => open.get(id)).entry);
  return { format: "pyhwr corrections", version: 1, corrections };
}

/** What the folder has yet to be told. @param {Note} open */
function unkept(open) {
  const added = open.cover.key ? open.everywhere("correction").filter(({ id }) => !open.has(`receipt-${id}`)) : [];
  return {
    add: added.map((each) => receiptFor(each, (id) => open.get(id))),
    remove: open.everywhere("receipt").filter(({ of }) => !open.has(of)),
  };
}

/** @param {Note} open */
export const hasUnkept = (open) => Object.values(unkept(open)).some(({ length }) => length);

/** Requests take turns, so that they arrive in order. @param {Note} open */
export function keepCorrections(open) {
  const work = async () => {
    if (!hasUnkept(open)) return;
    const change = unkept(open);
    const [added, removed] = [change.add, change.remove].map((receipts) => receipts.map(({ entry }) => entry));
    await ask("keep-corrections", { key: open.cover.key, added, removed });
    open.record(change);
  };
  queue = queue.then(work, work);
  return queue;
}

/** The ids of notes whose corrections may not have reached the folder. */
const waiting = new Set((await covers()).filter(({ key, isEdited }) => key && isEdited).map(({ id }) => id));

async function keepAll() {
  let failure = waiting.size && !isUp ? "Your corrections will reach the folder when the server is back." : "";
  for (const id of isUp ? [...waiting] : []) {
    const open = await noteWithId(id);
    try {
      await keepCorrections(open);
      if (!hasUnkept(open) && waiting.delete(id) && open.cover.isEdited) open.record({}, { isEdited: false });
    } catch (error) {
      if (error instanceof Unreachable || !(error instanceof Error)) return;
      failure = `The corrections of ${open.cover.name} are only in this browser: ${error.message}`;
    }
  }
  notify("folder", failure, true);
}

onChange(() => {
  if (!hasUnkept(note)) return;
  waiting.add(note.cover.id);
  keepAll();
});
onState(keepAll);
