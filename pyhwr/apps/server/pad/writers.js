// The dialog that chooses whose hand the note is in, and renames and removes writers.

import { tidy } from "./corrections.js";
import { byId, counted, element } from "./dom.js";
import { ask, isUp, onState, refreshState, state } from "./server.js";
import { note, onChange } from "./session.js";
import { button, say } from "./status.js";

const dialog = byId("writers", "dialog");

/** @param {string | null} writer null leaves it to the server, and an empty name is for no profile */
const labelOf = (writer) => (writer === "" ? "no profile" : (writer ?? state.writer ?? "automatic"));

/** @param {string | null} writer @param {string} label */
function choice(writer, label) {
  const onchange = () => note.record({}, { writer });
  const radio = element("input", { type: "radio", name: "writer", checked: writer === note.cover.writer, onchange });
  return element("label", {}, radio, element("span", {}, label));
}

/** @param {string} route @param {object} request @param {string} outcome */
async function change(route, request, outcome) {
  await ask(route, request);
  await refreshState();
  say(outcome);
}

/** @param {string} writer */
async function rename(writer) {
  const name = tidy(prompt(`A new name for ${writer}:`, writer) ?? "");
  if (!name) return;
  const wasChosen = note.cover.writer === writer;
  await change("rename-writer", { writer, name }, `${writer} is now ${name}.`);
  if (wasChosen) note.record({}, { writer: name });
  list();
}

/** @param {Writer} writer */
function row({ name, lines, canUndo }) {
  const undo = () => change("undo-lesson", { writer: name }, `${name}’s last lesson is undone.`);
  const remove = () =>
    confirm(`Delete the profile of ${name}, with its ${counted(lines, "line")}?`) &&
    change("remove-writer", { writer: name }, `${name} is removed.`);
  return element(
    "li",
    {},
    choice(name, `${name} (${counted(lines, "line")})`),
    ...(canUndo ? [button("Undo lesson", undo, `Undo lesson of ${name}`)] : []),
    button("Rename", () => rename(name), `Rename ${name}`),
    button("Remove", remove, `Remove ${name}`),
  );
}

function list() {
  const hadFocus = byId("writer-list").contains(document.activeElement);
  byId("writer-list").replaceChildren(
    element(
      "li",
      {},
      choice(null, state.writer ? `The server’s choice: ${state.writer}` : "Automatic: identify the writer"),
    ),
    element("li", {}, choice("", "No profile")),
    ...(state.writers ?? []).map(row),
  );
  if (hadFocus) dialog.querySelector("input")?.focus();
}

function showHand() {
  const { writer } = note.cover;
  if (writer && isUp && !state.writers?.some(({ name }) => name === writer)) note.record({}, { writer: null });
  byId("hand").hidden = byId("teach").hidden = !state.writers;
  byId("hand-name").textContent = `: ${labelOf(note.cover.writer)}`;
}

export function showWriters() {
  list();
  dialog.showModal();
  say("");
}

onChange(showHand);
onState((hasChanged) => {
  if (!hasChanged) return;
  showHand();
  list();
});
