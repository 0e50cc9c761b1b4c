// What the pad tells its user: a message about the last action, and notices that stay while they hold.

import { byId, element } from "./dom.js";

/** @type {Map<string, HTMLElement>} */
const notices = new Map();

/** In an open dialog, the message appears there. @param {string} message */
export function say(message, isError = false) {
  const place = document.querySelector("dialog[open] .message") ?? byId("status");
  place.textContent = message;
  place.classList.toggle("error", isError);
}

/** An empty text takes the notice down. @param {string} topic @param {string} text */
export function notify(topic, text, isError = false) {
  if ((notices.get(topic)?.textContent ?? "") === text) return;
  notices.get(topic)?.remove();
  notices.delete(topic);
  if (!text) return;
  notices.set(topic, byId("notices").appendChild(element("p", { className: isError ? "error" : "" }, text)));
}

/**
 * The same work, but what goes wrong is said.
 * @template {unknown[]} A
 * @param {(...given: A) => unknown} work
 * @returns {(...given: A) => Promise<void>}
 */
export const reporting =
  (work) =>
  async (...given) => {
    try {
      await work(...given);
    } catch (error) {
      if (error instanceof Error && error.name !== "AbortError") say(error.message, true);
    }
  };

/** @param {string} id of a button @param {() => unknown} action */
export function onPress(id, action) {
  const button = byId(id);
  button.addEventListener(
    "click",
    reporting(() => button.getAttribute("aria-disabled") !== "true" && action()),
  );
}

/** @param {string} text @param {() => unknown} action */
export const button = (text, action, ariaLabel = text) =>
  element("button", { type: "button", ariaLabel, onclick: reporting(action) }, text);
