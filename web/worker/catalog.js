// Fetch the files that verifier_core's search names from the site's own catalog.

// Object stores answer 403 for a file that they do not have.
const NO_SUCH_FILE = [403, 404, 410];
const HTML_START = /^\s*<(!doctype html|html)/i;
const SNIFFED_BYTES = 256;
// How long the host may stay silent. A slow download that keeps going is not cut off.
const PATIENCE_MS = 15_000;

/**
 * @typedef {{path: string, limit: number}} Wanted `limit` is the most bytes to read
 * @typedef {"not-asked" | "asked" | "unreachable"} Lookup
 */

/**
 * Leaves the references that it finds with `check`.
 * @param {any} check a bridge.Check that has finished
 * @param {string} address of the catalog's folder
 * @param {import("./check.js").Job} job
 * @returns {Promise<Lookup>}
 */
export async function searchCatalog(check, address, { signal, onProgress }) {
  let lookup = "not-asked";
  for (let wanted; (wanted = JSON.parse(check.wanted_files())).length > 0;) {
    lookup = "asked";
    onProgress({ stage: "catalog" });
    const files = await downloadAll(wanted, address, signal);
    signal.throwIfAborted();
    if (!files) return "unreachable";
    for (const [index, bytes] of files.entries()) if (bytes) check.take_file(wanted[index].path, bytes);
  }
  return lookup;
}

/**
 * @param {Wanted[]} wanted
 * @param {string} address
 * @param {AbortSignal} signal
 * @returns {Promise<(Uint8Array | undefined)[] | undefined>} nothing if any download failed
 */
async function downloadAll(wanted, address, signal) {
  const downloads = new AbortController();
  const stop = () => downloads.abort();
  let timer;
  function keepWaiting() {
    clearTimeout(timer);
    timer = setTimeout(stop, PATIENCE_MS);
  }
  signal.addEventListener("abort", stop);
  keepWaiting();
  try {
    signal.throwIfAborted();
    return await Promise.all(
      wanted.map(({ path, limit }) => download(new URL(path, address), limit, downloads.signal, keepWaiting)),
    );
  } catch {
    return undefined;
  } finally {
    signal.removeEventListener("abort", stop);
    clearTimeout(timer);
    stop();
  }
}

/**
 * @param {URL} url
 * @param {number} limit
 * @param {AbortSignal} signal
 * @param {() => void} onData
 * @returns {Promise<Uint8Array | undefined>} nothing if there is no such file
 */
async function download(url, limit, signal, onData) {
  // Indexes grow and references are withdrawn, so a cached copy counts only if the host confirms it.
  const response = await fetch(url, { signal, mode: "same-origin", cache: "no-cache", referrer: "" });
  onData();
  if (!response.ok && !NO_SUCH_FILE.includes(response.status)) throw new Error(`HTTP ${response.status}`);
  // Some hosts answer with their front page for any path that they do not have.
  if (!response.ok || response.headers.get("Content-Type")?.startsWith("text/html")) {
    await response.body?.cancel();
    return undefined;
  }
  const bytes = await readUpTo(response.body, limit, onData);
  return HTML_START.test(new TextDecoder().decode(bytes.subarray(0, SNIFFED_BYTES))) ? undefined : bytes;
}

/**
 * @param {ReadableStream<Uint8Array>} body
 * @param {number} limit
 * @param {() => void} onData
 * @returns {Promise<Uint8Array>}
 */
async function readUpTo(body, limit, onData) {
  const reader = body.getReader();
  const chunks = [];
  for (let left = limit; left > 0;) {
    const { value, done } = await reader.read();
    if (done) break;
    onData();
    chunks.push(value.subarray(0, left));
    left -= value.length;
  }
  await reader.cancel();
  return new Uint8Array(await new Blob(chunks).arrayBuffer());
}
