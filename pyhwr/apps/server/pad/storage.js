// The notes in the browser's database. Each stroke and correction is a record of its own, so a change writes
// little however long the note is, and two tabs that change one note do not overwrite each other.

const VERSION = 1;
const STORES = ["covers", "items", "files"];

/** Tells other tabs the id of a note that has changed. */
export const changes = new BroadcastChannel("pyhwr");

/** @template T @param {IDBRequest<T>} request @returns {Promise<T>} */
const answer = (request) =>
  new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });

async function connect() {
  const request = indexedDB.open("pyhwr", VERSION);
  request.onupgradeneeded = () => {
    for (const name of STORES) request.result.createObjectStore(name);
  };
  return answer(request);
}

const database = await connect().catch(() => null);
database?.addEventListener("versionchange", () => database.close());

/** @param {string} id */
const itemsOf = (id) => IDBKeyRange.bound([id], [id, []]);

/**
 * It is under way before this returns, so it outlasts a reload.
 * @param {string} id
 * @param {(covers: IDBObjectStore, items: IDBObjectStore, files: IDBObjectStore) => void} work
 */
const write = (id, work) =>
  new Promise((resolve, reject) => {
    if (!database) throw new Error("The browser has no database.");
    const transaction = database.transaction(STORES, "readwrite");
    const [covers, items, files] = STORES.map((name) => transaction.objectStore(name));
    transaction.oncomplete = () => resolve(changes.postMessage(id));
    transaction.onabort = () => reject(transaction.error);
    work(covers, items, files);
    transaction.commit();
  });

/** @param {string} store */
const reader = (store) => database?.transaction(store).objectStore(store);

/** The newest first. @returns {Promise<Cover[]>} */
export async function covers() {
  const store = reader("covers");
  return store ? (await answer(store.getAll())).sort((a, b) => b.updated - a.updated) : [];
}

/** @param {string} id @returns {Promise<[Cover | undefined, Item[]]>} */
export async function load(id) {
  const transaction = database?.transaction(STORES);
  if (!transaction) return [undefined, []];
  const [covers, items] = STORES.map((name) => transaction.objectStore(name));
  return Promise.all([answer(covers.get(id)), answer(items.getAll(itemsOf(id)))]);
}

/** @param {string} id @returns {Promise<Blob | undefined>} */
export async function loadFile(id) {
  const store = reader("files");
  return store && answer(store.get(id));
}

/** @param {Cover} cover @param {Map<string, Item | null>} changed null for what is removed @param {Blob} [file] */
export const store = (cover, changed, file) =>
  write(cover.id, (covers, items, files) => {
    covers.put(cover, cover.id);
    if (file) files.put(file, cover.id);
    for (const [id, item] of changed) {
      if (item) items.put(item, [cover.id, id]);
      else items.delete([cover.id, id]);
    }
  });

/** @param {string} id */
export const discard = (id) =>
  write(id, (covers, items, files) => {
    covers.delete(id);
    items.delete(itemsOf(id));
    files.delete(id);
  });
