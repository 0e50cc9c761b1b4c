// The pad's buttons and keys, and its start.

import { erasing } from "./corrections.js";
import { byId, enable } from "./dom.js";
import { lowestPoint, PITCH } from "./geometry.js";
import { listen } from "./gestures.js";
import { beginLesson } from "./lesson.js";
import { showLibrary } from "./library.js";
import { fresh, newPage } from "./note.js";
import { openFiles, refresh } from "./opening.js";
import { goToPage } from "./paper.js";
import { setPenDown } from "./reading.js";
import { copy, saveCorrections, saveInkml, savePdf } from "./saving.js";
import { ask, state, watchServer } from "./server.js";
import { note, onChange, show, startAnew } from "./session.js";
import { onPress, reporting, say } from "./status.js";
import { follow } from "./text.js";
import { showWriters } from "./writers.js";

const EXAMPLE_SIZE = 24; // its x-height
const TOOLS = ["pen", "eraser", "find"];

let tool = "pen";
/** The time of the note's last edit when the message was said. */
let saidAt = 0;

/** @param {string} name */
function take(name) {
  tool = byId("desk").dataset.tool = name;
  for (const id of TOOLS) byId(id).setAttribute("aria-pressed", `${id === name}`);
}

/** @param {string} page @param {Point[][]} lists */
function write(page, lists) {
  /** @type {Stroke[]} */
  const strokes = lists.map((points) => ({ kind: "stroke", ...fresh(), page, points }));
  follow([strokes[0].id]);
  note.edit({ add: strokes });
  return strokes[0];
}

/** @param {Stroke[]} strokes */
function erase(strokes) {
  const { change, ended } = erasing(note, strokes);
  note.edit(change);
  const texts = ended.flatMap(({ text }) => (text ? `“${text}”` : []));
  if (texts.length) say(`The correction ${texts.join(", ")} went with its ink. Undo brings it back.`);
}

async function writeExample() {
  /** @type {Point[][]} */
  const strokes = await ask("example");
  const [{ id }] = note.pages;
  const base = PITCH * (Math.ceil(lowestPoint(note.all("stroke", id)) / PITCH) + 2) - 3;
  /** @param {Point} point */
  const placed = ([x, y]) =>
    [60 + EXAMPLE_SIZE * x, base + EXAMPLE_SIZE * y].map((value) => Math.round(100 * value) / 100);
  byId("desk").focus();
  write(
    id,
    strokes.map((points) => points.map(placed)),
  );
}

function addPage() {
  const page = newPage();
  note.edit({ add: [page] });
  goToPage(page.id);
}

onChange((_, isAnother) => {
  const { name, title, version, key, updated } = note.cover;
  const hasInk = note.pages.some(({ id }) => note.all("stroke", id).length);
  if (isAnother || updated !== saidAt) byId("status").textContent = "";
  saidAt = updated;
  if (isAnother) take(note.isWritable ? "pen" : "find");
  byId("title").textContent = name ?? "";
  document.title = [name ?? title, "pyhwr pad"].filter(Boolean).join(" – ");
  byId("welcome").hidden = byId("invitation").hidden = hasInk || !note.isWritable;
  byId("add-page").hidden = !note.isWritable;
  byId("save-corrections").hidden = !version || Boolean(key) || !note.everywhere("correction").length;
  const hasText = byId("text").querySelector(".word, .typed");
  byId("how-to-correct").hidden = !hasText;
  enable("undo", note.past.length);
  enable("redo", note.future.length);
  for (const id of ["pen", "eraser"]) enable(id, note.isWritable);
  for (const id of ["save-inkml", "save-pdf"]) enable(id, hasInk);
  for (const id of ["copy", "teach"]) enable(id, hasText);
});

const buttons = {
  ...Object.fromEntries(TOOLS.map((name) => [name, () => take(name)])),
  notes: showLibrary,
  new: startAnew,
  open: () => byId("file").click(),
  hand: showWriters,
  teach: beginLesson,
  undo: () => note.undo(),
  redo: () => note.redo(),
  "add-page": addPage,
  example: writeExample,
  copy,
  "save-inkml": saveInkml,
  "save-pdf": savePdf,
  "save-corrections": saveCorrections,
  "close-library": () => byId("library", "dialog").close(),
  "close-writers": () => byId("writers", "dialog").close(),
};
for (const [id, action] of Object.entries(buttons)) onPress(id, action);

const chooser = byId("file", "input");
chooser.addEventListener(
  "change",
  reporting(async () => {
    await openFiles([...(chooser.files ?? [])]);
    chooser.value = "";
  }),
);
for (const name of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  addEventListener(
    name,
    reporting((event) => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      document.body.classList.toggle("dropping", name === "dragover");
      if (name !== "drop") return;
      if (document.querySelector("dialog[open]")) throw new Error("Close this first, and then drop the file.");
      return openFiles([...event.dataTransfer.files]);
    }),
  );
}

addEventListener("keydown", (event) => {
  const isCommand = event.ctrlKey || event.metaKey;
  // Letters that are typed at a word must not pick a tool.
  if (
    document.querySelector("dialog[open]") ||
    event.altKey ||
    (!isCommand && document.activeElement?.matches(".word"))
  )
    return;
  /** @type {Record<string, string>} */
  const keys = isCommand ? { z: event.shiftKey ? "redo" : "undo", y: "redo" } : { p: "pen", e: "eraser", f: "find" };
  const id = keys[event.key.toLowerCase()];
  if (!id) return;
  event.preventDefault();
  byId(id).click();
});

listen({
  tool: () => tool,
  touching: setPenDown,
  write: (page, points) => write(page, [points]),
  erase,
  point: (strokes) =>
    follow(
      strokes.map(({ id }) => id),
      true,
    ),
});
show(note);
document.body.classList.add("ready");
// So that the page loads while the server is away. Browsers allow it on the loopback and with TLS.
navigator.serviceWorker?.register("offline.js").catch(() => {});
await watchServer();
await reporting(async () => {
  if (note.cover.key && state.folder) await refresh(note, note.cover.key);
  else if (state.folder && !note.isStored && !note.past.length) await showLibrary();
})();
