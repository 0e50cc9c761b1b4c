// The pad: it keeps the note and its history, and has the server read it when the pen rests.

import { PITCH, listen, lowestPoint, setErasing, showInk, stacked } from "./paper.js";
import { element, showText, textOf, withKeys } from "./text.js";

const REST_MILLISECONDS = 450;
const EXAMPLE_SIZE = 24; // its x-height
const BLANK = { strokes: [], corrections: {}, file: null };
const NO_TEXT = { lines: [], blocks: [] };
const $ = (id) => document.getElementById(id);

let note = BLANK; // never changed in place, so the history only holds on to it
const past = [], future = [];
let read = { strokes: note.strokes, writer: "", result: NO_TEXT }; // the last answer, and what it is for
let reading = Promise.resolve(), timer, nextId = 0, writerChoice = "";

function say(message, isError = false) {
  Object.assign($("status"), { textContent: message, className: isError ? "error" : "" });
}

const reporting = (work) => async (event) => {
  try {
    await work(event);
  } catch (error) {
    say(error.message, true);
  }
};

async function ask(path, body) {
  const isFile = body instanceof Blob;
  const request = body && {
    method: "POST",
    headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
    body: isFile ? body : JSON.stringify(body),
  };
  const response = await fetch(path, request).catch(() => {
    throw new Error("The server does not answer. Is pyhwr serve still running?");
  });
  if (!response.ok) throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
  return response;
}

function inkOf({ strokes, file }) {
  return file ? { file: file.base64, name: file.name } : { strokes: strokes.map(({ points }) => points), y_axis: "down" };
}

const isRead = () => read.strokes === note.strokes && read.writer === writerChoice;

function show() {
  showInk(note);
  showText(read.result, note.corrections, { correct, erase: note.file ? null : erase });
  $("text").ariaBusy = !isRead();
  $("welcome").hidden = note.strokes.length > 0;
  $("undo").disabled = !past.length;
  $("redo").disabled = !future.length;
  for (const id of ["pen", "eraser"]) $(id).disabled = Boolean(note.file);
  for (const id of ["clear", "save-inkml", "save-pdf"]) $(id).disabled = !note.strokes.length;
  for (const id of ["copy", "teach"]) $(id).disabled = !read.result.lines.length;
}

/** Resolves once the text is that of the note as it is now. Requests take turns, so answers come in order. */
function readNow() {
  clearTimeout(timer);
  const work = async () => {
    if (isRead()) return;
    const [sent, writer] = [note, writerChoice], body = { ...inkOf(sent), ...(writer && { writer }) };
    const result = sent.strokes.length ? await (await ask("recognize", body)).json() : NO_TEXT;
    read = { strokes: sent.strokes, writer, result: withKeys(result, (n) => (sent.file ? n : sent.strokes[n].id)) };
    say([sent.file?.name, result.writer && `read as ${result.writer}’s hand`].filter(Boolean).join(", "));
    show();
  };
  return (reading = reading.then(work, work));
}

function readSoon() {
  clearTimeout(timer);
  timer = setTimeout(reporting(readNow), REST_MILLISECONDS);
}

function become(next) {
  if (next.file !== note.file) read = { result: NO_TEXT };
  note = next;
  show();
  readSoon();
}

function change(fields) {
  past.push(note);
  future.length = 0;
  become({ ...note, ...fields });
}

function travel(from, to) {
  if (!from.length) return;
  to.push(note);
  become(from.pop());
}

const write = (lists) => change({ strokes: [...note.strokes, ...lists.map((points) => ({ id: `s${nextId++}`, points }))] });
const erase = (ids) => change({ strokes: note.strokes.filter(({ id }) => !ids.includes(id)) });
const correct = (word, text) => change({ corrections: { ...note.corrections, [word.key]: text } });

function takeTool(name) {
  for (const id of ["pen", "eraser"]) $(id).ariaPressed = id === name;
  setErasing(name === "eraser");
}

async function writeExample() {
  const strokes = await (await ask("pad/example")).json(), base = PITCH * (Math.ceil(lowestPoint(note.strokes) / PITCH) + 2) - 3;
  write(strokes.map((points) => points.map(([x, y]) => [60 + EXAMPLE_SIZE * x, base + EXAMPLE_SIZE * y])));
}

async function openFile(file) {
  say(`Reading ${file.name}…`);
  const { strokes, pages } = stacked((await (await ask(`pad/sheets?name=${encodeURIComponent(file.name)}`, file)).json()).pages);
  if (!strokes.length) throw new Error(`${file.name} holds no ink.`);
  const url = await new Promise((resolve, reject) =>
    Object.assign(new FileReader(), { onload: (e) => resolve(e.target.result), onerror: (e) => reject(e.target.error) }).readAsDataURL(file),
  );
  change({ ...BLANK, strokes, file: { name: file.name, base64: url.split(",").at(-1), pages } });
  await readNow();
}

async function copy() {
  await readNow();
  const text = read.result.lines.map((line) => textOf(line, note.corrections)).join("\n");
  if (navigator.clipboard) {
    await navigator.clipboard.writeText(text);
  } else {
    // Browsers keep that from a page which another machine serves without TLS, as on a tablet.
    const field = document.body.appendChild(element("textarea", { value: text }));
    field.select();
    document.execCommand("copy");
    field.remove();
  }
  say("Copied.");
}

async function save(path, fields, suffix) {
  const url = URL.createObjectURL(await (await ask(path, { ...inkOf(note), ...fields })).blob());
  element("a", { href: url, download: (note.file?.name.replace(/\.[^.]*$/, "") ?? "note") + suffix }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60000);
}

async function savePdf() {
  await readNow();
  const corrections = read.result.lines
    .flatMap(({ words }, line) => words.map(({ key }, word) => [line, word, note.corrections[key]]))
    .filter(([, , text]) => text);
  await save("recognize", { format: "pdf", corrections, ...(writerChoice && { writer: writerChoice }) }, ".pdf");
}

async function listWriters() {
  const { writers } = await (await ask("pad/writers")).json();
  $("hands").hidden = !writers;
  $("writer").replaceChildren(new Option("automatic", ""), ...(writers ?? []).map((name) => new Option(name, name)));
  $("writer").value = writerChoice;
}

async function beginLesson() {
  await readNow();
  const field = (line, place) => {
    const ids = new Set(line.words.flatMap((word) => word.ids));
    const strokes = note.strokes.filter(({ id }) => ids.has(id)).map(({ points }) => points);
    return element("input", { value: textOf(line, note.corrections), ariaLabel: `Line ${place + 1}`, strokes });
  };
  $("lesson-lines").replaceChildren(...read.result.lines.filter((line) => !line.rotation).map(field));
  $("name").value ||= writerChoice || (read.result.writer ?? "");
  $("lesson-error").textContent = "";
  $("lesson").showModal();
}

async function enrol(event) {
  event.preventDefault();
  const lines = [...$("lesson-lines").children].map(({ value, strokes }) => ({ text: value, strokes })).filter(({ text }) => text.trim());
  $("enrol").disabled = true;
  const answer = await ask("pad/enrol", { writer: $("name").value, lines })
    .then((response) => response.json())
    .catch((error) => void ($("lesson-error").textContent = error.message));
  $("enrol").disabled = false;
  if (!answer) return;
  $("lesson").close();
  [writerChoice, read] = [answer.writer, { ...read, strokes: null }];
  await Promise.all([listWriters(), readNow()]);
  const skipped = answer.skipped.map((place) => ` “${lines[place].text}” did not fit its ink.`).join("");
  say(`${answer.writer}’s profile now has ${answer.lines} line${answer.lines === 1 ? "" : "s"}.${skipped}`);
}

const buttons = {
  pen: () => takeTool("pen"),
  eraser: () => takeTool("eraser"),
  undo: () => travel(past, future),
  redo: () => travel(future, past),
  clear: () => (change(BLANK), takeTool("pen")),
  open: () => $("file").click(),
  example: writeExample,
  copy,
  "save-inkml": () => save("pad/inkml", {}, ".inkml"),
  "save-pdf": savePdf,
  teach: beginLesson,
  cancel: () => $("lesson").close(),
};
for (const [id, action] of Object.entries(buttons)) $(id).addEventListener("click", reporting(action));
$("lesson-form").addEventListener("submit", reporting(enrol));
$("writer").addEventListener("change", reporting(() => ((writerChoice = $("writer").value), readNow())));
$("file").addEventListener("change", reporting(({ target }) => target.files[0] && openFile(target.files[0]).finally(() => (target.value = ""))));

addEventListener("keydown", (event) => {
  if (event.target.closest("input, select, dialog") || event.altKey) return;
  const keys = event.ctrlKey || event.metaKey ? { z: event.shiftKey ? "redo" : "undo", y: "redo" } : { p: "pen", e: "eraser" };
  const id = keys[event.key.toLowerCase()];
  if (!id) return;
  event.preventDefault();
  $(id).click();
});
for (const name of ["dragover", "dragleave", "drop"]) {
  addEventListener(name, reporting((event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", name === "dragover");
    if (name === "drop" && event.dataTransfer.files[0]) return openFile(event.dataTransfer.files[0]);
  }));
}

listen({
  down() {
    clearTimeout(timer);
    $("welcome").hidden = true;
  },
  wrote: (points) => write([points]),
  erased: erase,
  up() {
    $("welcome").hidden = note.strokes.length > 0;
    readSoon();
  },
});
show();
reporting(listWriters)();
