// A lesson: the note's lines, each with its ink, go into a writer's profile. What is typed here is a correction.

import { correcting, differences, tidy } from "./corrections.js";
import { byId, counted, element, enable, shape } from "./dom.js";
import { boxAround, outline } from "./geometry.js";
import { readNow } from "./reading.js";
import { ask, refreshState, state } from "./server.js";
import { note } from "./session.js";
import { onPress, reporting, say } from "./status.js";
import { blocksOf, textOf } from "./transcript.js";

const [dialog, name, progress] = [byId("lesson", "dialog"), byId("name", "input"), byId("lesson-progress", "progress")];
/** @type {ReturnType<typeof rowOf>[]} */
let rows = [];
/** @type {AbortController | null} */
let enrolling = null;

/** The points of each stroke, upright. @param {Span[]} spans @param {number} rotation */
function inkOf(spans, rotation) {
  const [cos, sin] = [Math.cos, Math.sin].map((part) => Math.round(part((rotation * Math.PI) / 180)));
  const strokes = note.strokes(spans.flatMap((span) => span.strokes));
  return strokes.map(({ points }) => points.map(([x, y, ...time]) => [x * cos - y * sin, x * sin + y * cos, ...time]));
}

/** @param {Line} line @param {number} place */
function rowOf(line, place) {
  const spans = line.spans.filter(({ text }) => text);
  const strokes = inkOf(spans, line.rotation);
  const [left, top, right, bottom] = boxAround(strokes.map((points) => ({ points })));
  const picture = shape("svg", {
    viewBox: `${left} ${top} ${right - left || 1} ${bottom - top || 1}`,
    preserveAspectRatio: "xMinYMid meet",
    "aria-hidden": "true",
  });
  picture.append(shape("path", { d: strokes.map(outline).join("") }));
  const used = element("input", { type: "checkbox", checked: true, ariaLabel: `Use line ${place + 1}` });
  const field = element("input", {
    value: textOf(spans),
    ariaLabel: `Line ${place + 1}`,
    maxLength: 500,
    autocapitalize: "off",
  });
  const reason = element("p", { className: "hint error" });
  const row = { used, field, reason, strokes, isChecked: spans.some(({ correction }) => correction), apply };
  let applied = field.value;

  function apply() {
    const typed = tidy(field.value);
    if (!typed || typed === applied) return;
    // The note may have been read anew meanwhile, so the line stays as it was shown, and each edit starts from it.
    const changed = differences(spans, typed);
    const isSame = (/** @type {Span} */ span) => !changed.some(([group]) => group.includes(span));
    /** @type {[Span[], string | null][]} */
    const restored =
      applied === textOf(spans) ? [] : spans.filter(isSame).map((span) => [[span], span.correction && span.text]);
    note.edit(correcting(note, [...changed, ...restored]));
    [applied, row.isChecked] = [typed, true];
  }

  field.addEventListener("change", apply);
  return { ...row, isChecked: () => row.isChecked, item: element("li", {}, used, picture, field, reason) };
}

export async function beginLesson() {
  await readNow();
  const lines = note.pages.flatMap(({ id }) => blocksOf(note, id)).flatMap((block) => block.lines);
  rows = lines.filter(({ spans }) => textOf(spans)).map(rowOf);
  byId("lesson-lines").replaceChildren(...rows.map(({ item }) => item));
  const identified = note.everywhere("reading").find(({ writer }) => writer)?.writer;
  name.value = note.cover.writer ?? identified ?? "";
  byId("names").replaceChildren(...(state.writers ?? []).map((writer) => new Option(writer.name)));
  dialog.showModal();
  say("");
}

/** @param {boolean} isBusy */
function showBusy(isBusy) {
  Object.assign(progress, { hidden: !isBusy, value: 0 });
  byId("lesson-lines").inert = name.readOnly = isBusy;
  enable("enrol", !isBusy);
}

async function enrol() {
  for (const row of rows) {
    row.apply();
    row.reason.textContent = "";
  }
  const chosen = rows.filter(({ used, field }) => used.checked && tidy(field.value));
  if (!tidy(name.value)) {
    name.focus();
    throw new Error("Say whose hand this is.");
  }
  const lines = chosen.map(({ field, strokes, isChecked }) => ({
    text: tidy(field.value),
    strokes,
    isChecked: isChecked(),
  }));
  enrolling = new AbortController();
  showBusy(true);
  say(`Learning from ${counted(lines.length, "line")}…`);
  try {
    /** @type {{refused: Record<number, string>, lesson?: string, failure?: string}} */
    const { refused, lesson, failure } = await ask(
      "lesson",
      { writer: tidy(name.value), lines },
      { signal: enrolling.signal, progress: (value) => Object.assign(progress, { value }) },
    );
    for (const [place, row] of chosen.entries())
      row.reason.textContent = refused[place] ? `Not used: ${refused[place]}` : "";
    if (failure) throw new Error(failure);
    enrolling = null; // from here on it can be undone, but not cancelled
    const kept = await ask("keep-lesson", { lesson });
    await refreshState();
    note.record({}, { writer: kept.writer });
    const left = chosen.filter((_, place) => refused[place]);
    for (const row of chosen) row.used.checked = left.includes(row);
    left[0]?.item.scrollIntoView({ block: "nearest" });
    if (!left.length) dialog.close();
    const rest = left.length
      ? `${counted(left.length, "line")} could not be used.`
      : "You can undo the lesson under Hand.";
    say(`${kept.writer}’s profile now has ${counted(kept.lines, "line")}. ${rest}`);
  } finally {
    enrolling = null;
    showBusy(false);
  }
}

function stop() {
  for (const row of rows) row.apply();
  enrolling?.abort();
}

onPress("enrol", enrol);
onPress("cancel-lesson", () => {
  stop();
  dialog.close();
});
dialog.addEventListener("cancel", stop);
addEventListener("pagehide", () => dialog.open && stop());
dialog.addEventListener(
  "keydown",
  reporting((event) => {
    const fields = [name, ...rows.map(({ field }) => field)];
    const place = fields.indexOf(/** @type {HTMLInputElement} */ (event.target));
    if (event.key !== "Enter" || event.isComposing || place < 0) return;
    event.preventDefault();
    (fields[place + 1] ?? byId("enrol")).focus();
  }),
);
