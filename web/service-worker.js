// Keeps a whole build, so that the page works with no network, and takes files from the share sheet.

/** @type {{id: string, files: Record<string, string>}} each file's SHA-256, filled in by the build */
const BUILD = __BUILD__;

const SCOPE = self.registration.scope;
// Several sites may share an origin, and so its caches.
const CACHE_PREFIX = `phasesign-1 ${SCOPE} `;
const CACHE = CACHE_PREFIX + BUILD.id;
const INDEX = "index.html";
const SHARE_TARGET = "share";
const MOST_SHARED_FILES = 8;
const SHARE_KEPT_MS = 60_000;
const NETWORK_PATIENCE_MS = 3000;
const WORKER_POLICY =
  "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; connect-src 'self'; worker-src 'self' blob:";

/**
 * @param {string} path
 * @param {string} sha256
 * @returns {Promise<Response>}
 */
async function fetchChecked(path, sha256) {
  const bytes = sha256.match(/../g).map((pair) => parseInt(pair, 16));
  const integrity = `sha256-${btoa(String.fromCharCode(...bytes))}`;
  // The page has just loaded most files, so the browser's own cache usually spares a second download.
  return fetch(path, { integrity, cache: "force-cache" }).catch(() =>
    fetch(path, { integrity, cache: "reload" }),
  );
}

async function install() {
  const cache = await caches.open(CACHE);
  try {
    await Promise.all(
      Object.entries(BUILD.files).map(async ([path, sha256]) => {
        // The assets' folder is named after its contents, so a copy from an earlier build is the same file.
        const kept = path.startsWith("assets-") && (await caches.match(path));
        const response = kept || (await fetchChecked(path, sha256));
        // Made anew, because a host may redirect index.html, and a redirected response cannot open a page.
        await cache.put(path, response.redirected ? new Response(response.body, response) : response);
      }),
    );
  } catch (error) {
    await caches.delete(CACHE);
    throw error;
  }
  await self.skipWaiting();
}

async function activate() {
  const older = (await caches.keys()).filter((name) => name.startsWith(CACHE_PREFIX) && name !== CACHE);
  // The last build stays, for tabs that still have it open.
  await Promise.all(older.slice(0, -1).map((name) => caches.delete(name)));
  await self.clients.claim();
}

/**
 * The page lists the trusted keys, so the network comes first: a withdrawn key must go at the next visit.
 * @param {Request} request
 * @returns {Promise<Response>}
 */
async function openPage(request) {
  const kept = await caches.match(INDEX, { cacheName: CACHE });
  if (!kept) return fetch(request);
  const fresh = fetch(request, { cache: "no-cache" }).then(
    (response) => (response.ok || response.type === "opaqueredirect" ? response : kept),
    () => kept,
  );
  return Promise.race([fresh, new Promise((resolve) => setTimeout(resolve, NETWORK_PATIENCE_MS, kept))]);
}

/**
 * @param {Request} request
 * @param {string} path
 * @returns {Promise<Response>}
 */
async function openFile(request, path) {
  const kept = await caches.match(path, path.startsWith("assets-") ? {} : { cacheName: CACHE });
  const response = kept ?? (await fetch(request));
  if (request.destination !== "worker") return response;
  const headers = { "Content-Type": "text/javascript", "Content-Security-Policy": WORKER_POLICY };
  return new Response(response.body, { status: response.status, headers });
}

/** @type {Map<string, (port: MessagePort) => void>} by ticket: hands over the files of one share */
const shares = new Map();

/**
 * The files wait in memory for the page to collect them. They are neither stored nor sent to the host.
 * @param {FetchEvent} event
 * @returns {Promise<Response>}
 */
async function takeShare(event) {
  const ticket = crypto.randomUUID();
  const form = await event.request.formData().catch(() => null);
  const files = form?.getAll("files").filter((file) => file instanceof File && file.name);
  const collected = new Promise((resolve) => {
    shares.set(ticket, (port) => resolve(port.postMessage(files?.slice(0, MOST_SHARED_FILES) ?? null)));
    setTimeout(resolve, SHARE_KEPT_MS);
  });
  event.waitUntil(collected.then(() => shares.delete(ticket)));
  return Response.redirect(`${SCOPE}?shared=${ticket}`, 303);
}

self.addEventListener("message", ({ data, ports: [port] }) => {
  if (shares.has(data?.ticket)) shares.get(data.ticket)(port);
  else port?.postMessage(null);
});
self.addEventListener("install", (event) => event.waitUntil(install()));
self.addEventListener("activate", (event) => event.waitUntil(activate()));
self.addEventListener("fetch", (event) => {
  const { request } = event;
  if (request.method === "POST" && request.url === SCOPE + SHARE_TARGET) event.respondWith(takeShare(event));
  if (request.method !== "GET" || !request.url.startsWith(SCOPE)) return;
  const path = request.url.slice(SCOPE.length).split(/[?#]/)[0];
  if (path === "" || path === INDEX) event.respondWith(openPage(request));
  else if (path.startsWith("assets-") || Object.hasOwn(BUILD.files, path))
    event.respondWith(openFile(request, path));
});
