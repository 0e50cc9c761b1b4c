// A note: pages, strokes and corrections, each an item that is only ever added or removed.

import { lowestPoint, PITCH } from "./geometry.js";
import { load, loadFile, store } from "./storage.js";

const PAGE_HEIGHT = 16 * PITCH;
let lastOrder = 0;

export const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("-");

/** The id and the place in time of a new item. */
export function fresh() {
  lastOrder = Math.max(lastOrder + 1, Date.now() * 1000);
  return { id: newId(), order: lastOrder };
}

/** @returns {Page} */
export const newPage = () => ({ kind: "page", ...fresh(), height: PAGE_HEIGHT });

/** @param {Item} item */
const listOf = (item) => `${item.kind} ${item.kind === "page" ? "" : item.page}`;

export class Note {
  /** The notes that the browser has failed to store, or is storing. @type {Set<Note>} */
  static unstored = new Set();
  /** Is told what has changed: the ids of pages, or null for all. @type {(note: Note, pages: Set<string> | null) => void} */
  static onChange = () => {};
  /** Is told when an attempt to store has ended. @type {() => void} */
  static onStored = () => {};

  /** @type {Map<string, Item>} */ #items = new Map();
  /** @type {Map<string, Item[]>} */ #lists = new Map();
  /** @type {Map<string, Item | null>} */ #unstored = new Map();
  /** @type {Change[]} */ past = [];
  /** @type {Change[]} */ future = [];
  /** The file that it was opened from, until that is stored. @type {Blob | undefined} */ newFile;
  isStored = false;
  hasFailed = false;

  /** @param {string} id */
  constructor(id) {
    /** @type {Cover} */
    this.cover = { id, updated: Date.now(), title: "", words: [], writer: null };
  }

  /** The stored note, or else a blank one, which is stored once it is changed. @param {string} id */
  static async open(id) {
    const note = [...Note.unstored].find((each) => each.cover.id === id) ?? new Note(id);
    await note.reload();
    if (!note.pages.length) note.#apply({ add: [{ ...newPage(), id: "first", order: 0 }] });
    return note;
  }

  /** Takes in what other tabs have stored. False if the note has been deleted. */
  async reload() {
    const wasStored = this.isStored;
    const [cover, stored] = await load(this.cover.id);
    if (!cover) return !wasStored;
    const before = this.#items;
    // A stroke never changes, and the paper knows those that it has drawn by their identity.
    this.#items = new Map(stored.map((item) => [item.id, (item.kind === "stroke" && before.get(item.id)) || item]));
    for (const [id, item] of this.#unstored) {
      if (item) this.#items.set(id, item);
      else this.#items.delete(id);
    }
    if (!Note.unstored.has(this)) this.cover = cover;
    this.isStored = true;
    this.#lists.clear();
    Note.onChange(this, null);
    return true;
  }

  get pages() {
    return this.all("page", "");
  }

  get isWritable() {
    return !this.cover.version;
  }

  get items() {
    return [...this.#items.values()];
  }

  /** The file that it was opened from. */
  async file() {
    return this.newFile ?? loadFile(this.cover.id);
  }

  /**
   * The items of one kind on a page, in order.
   * @template {keyof Items} K
   * @param {K} kind
   * @param {string} page
   */
  all(kind, page) {
    if (!this.#lists.size) {
      for (const item of this.items.sort((a, b) => a.order - b.order)) {
        const list = this.#lists.get(listOf(item)) ?? [];
        this.#lists.set(listOf(item), list);
        list.push(item);
      }
    }
    return /** @type {Items[K][]} */ (this.#lists.get(`${kind} ${page}`) ?? []);
  }

  /** @template {keyof Items} K @param {K} kind */
  everywhere(kind) {
    return this.pages.flatMap((page) => this.all(kind, page.id));
  }

  /** @param {string} id */
  get(id) {
    return this.#items.get(id);
  }

  /** @param {string} id */
  has(id) {
    return this.#items.has(id);
  }

  /** Those of the strokes that are still there, in the order of writing. @param {string[]} ids */
  strokes(ids) {
    const found = ids.map((id) => this.#items.get(id)).filter((item) => item?.kind === "stroke");
    return found.sort((a, b) => a.order - b.order);
  }

  /** A page grows with the writing. @param {Page} page */
  heightOf(page) {
    return Math.max(page.height, this.isWritable ? lowestPoint(this.all("stroke", page.id)) + 2 * PITCH : 0);
  }

  /** What the user does, and can undo. @param {Change} change */
  edit(change) {
    this.past.push(change);
    this.future = [];
    this.record(change, { updated: Date.now(), isEdited: true });
  }

  undo() {
    this.#reverse(this.past, this.future);
  }

  redo() {
    this.#reverse(this.future, this.past);
  }

  /** A change that is no step of the history. @param {Change} change @param {Partial<Cover>} cover */
  record(change, cover = {}) {
    this.#apply(change);
    const items = [...(change.add ?? []), ...(change.remove ?? [])];
    const words = new Set(this.everywhere("correction").map(({ text }) => text));
    this.cover = { ...this.cover, ...cover, words: [...words] };
    this.store();
    const pages = items.map((item) => (item.kind === "page" ? null : item.page));
    Note.onChange(this, pages.includes(null) ? null : new Set(pages.filter((id) => id !== null)));
  }

  /** What fails to be stored is tried again with the next change. */
  async store() {
    const [sent, cover, file] = [new Map(this.#unstored), this.cover, this.newFile];
    Note.unstored.add(this);
    try {
      await store(cover, sent, file);
      for (const [id, item] of sent) if (this.#unstored.get(id) === item) this.#unstored.delete(id);
      if (this.newFile === file) this.newFile = undefined;
      if (!this.#unstored.size && this.cover === cover) Note.unstored.delete(this);
      [this.isStored, this.hasFailed] = [true, false];
    } catch {
      this.hasFailed = true;
    }
    Note.onStored();
  }

  /** @param {Change[]} from @param {Change[]} to */
  #reverse(from, to) {
    const change = from.pop();
    if (!change) return;
    // Another tab may have written on a page that this one added.
    const remove = change.add?.filter((item) => item.kind !== "page" || !this.all("stroke", item.id).length);
    to.push({ add: change.remove, remove });
    this.record({ add: change.remove, remove }, { updated: Date.now(), isEdited: true });
  }

  /** @param {Change} change */
  #apply({ add = [], remove = [] }) {
    for (const { id } of remove) {
      this.#items.delete(id);
      this.#unstored.set(id, null);
    }
    for (const item of add) {
      this.#items.set(item.id, item);
      this.#unstored.set(item.id, item);
    }
    this.#lists.clear();
  }
}
