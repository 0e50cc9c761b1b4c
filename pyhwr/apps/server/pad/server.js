// Talking to the server, and noticing when it goes and comes back.

import { newId } from "./note.js";
import { notify } from "./status.js";

const POLL_MILLISECONDS = 1500;
const PATIENCE_MILLISECONDS = 4000;
const PROGRESS_MILLISECONDS = 400;

/** The request may work if it is made again later. */
export class Unreachable extends Error {}
/** The server has forgotten an opened file. */
export class NotOpen extends Error {}

/** The last that the server said of itself. @type {ServerState} */
export let state = { edition: "", writers: null, writer: null, folder: null };
export let isUp = false;
/** Ends the requests that are worth making again when the server stops answering. */
export let outage = new AbortController();

/** @type {((hasChanged: boolean) => void)[]} */
const listeners = [];

/** The listener hears of each answer, and whether it is news. @param {(typeof listeners)[0]} listener */
export const onState = (listener) => listeners.push(listener);

/**
 * @param {string} route
 * @param {object} body a file, or what is sent as JSON
 * @param {{signal?: AbortSignal, progress?: (share: number) => void}} options
 * @returns {Promise<any>} a JSON value or a Blob
 */
export async function ask(route, body = {}, { signal, progress } = {}) {
  const job = newId();
  let isOver = false;
  async function follow() {
    const share = await fetch(`pad/progress?job=${job}`)
      .then((answer) => answer.json())
      .catch(() => null);
    if (isOver) return;
    progress?.(share ?? 0);
    timer = setTimeout(follow, PROGRESS_MILLISECONDS);
  }
  let timer = progress && setTimeout(follow, PROGRESS_MILLISECONDS);
  let response;
  let content;
  try {
    const sent = body instanceof Blob ? body : JSON.stringify(body);
    response = await fetch(`pad/${route}`, { method: "POST", headers: { "Pyhwr-Job": job }, body: sent, signal });
    content = await (response.headers.get("Content-Type")?.includes("json") ? response.json() : response.blob());
  } catch (error) {
    if (error instanceof Error && error.name === "AbortError") throw error;
    throw new Unreachable("The server does not answer.");
  } finally {
    isOver = true;
    clearTimeout(timer);
  }
  if (response.ok) return content;
  if (response.status === 401)
    throw new Unreachable("The server has another secret. Open the address that it printed.");
  const Failure = response.status === 409 ? NotOpen : response.status > 500 ? Unreachable : Error;
  throw new Failure(content.error ?? `The server failed: ${response.statusText}.`);
}

export async function refreshState() {
  const before = isUp && JSON.stringify(state);
  try {
    state = await ask("state", {}, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) });
    isUp = true;
    notify("server", "");
  } catch (error) {
    isUp = false;
    outage.abort();
    outage = new AbortController();
    const cause = error instanceof Error && error.name !== "AbortError" ? error.message : "The server does not answer.";
    notify("server", `${cause} You can go on writing; the text will follow.`, true);
  }
  for (const listener of listeners) listener(before !== (isUp && JSON.stringify(state)));
}

export async function watchServer() {
  if (!document.hidden || !isUp) await refreshState();
  setTimeout(watchServer, POLL_MILLISECONDS);
}
