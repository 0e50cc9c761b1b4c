// A service worker. It keeps the pad's own files, so that a reload works while the server is away.
// The server writes the list of files and its digest in front of this text.

/** @type {any} */
const worker = self;
const CACHE = "pyhwr";
const PATIENCE_MILLISECONDS = 3000;

worker.addEventListener("install", (/** @type {any} */ event) => {
  event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(worker.files)));
  worker.skipWaiting();
});

/** @param {Request} request */
async function fromServerOrCache(request) {
  const kept = await caches.match(request);
  if (!kept) return fetch(request);
  return fetch(request.url, { signal: AbortSignal.timeout(PATIENCE_MILLISECONDS) }).catch(() => kept);
}

worker.addEventListener("fetch", (/** @type {any} */ event) => {
  if (event.request.method === "GET") event.respondWith(fromServerOrCache(event.request));
});
