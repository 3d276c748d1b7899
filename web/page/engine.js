// The page's side of the worker that runs Python.

/**
 * @typedef {{cause: string, advice: string, fatal?: boolean}} Failure
 * @typedef {{line: string, id: string, name: string}} Key
 * @typedef {{name: string} & (
 *   {kind: "video", failure?: Failure} | {kind: "keys", keys: Key[]}
 *   | {kind: "manifest" | "reference", bytes: Uint8Array} | {kind: "unusable", failure: Failure})} Identified
 */

/** @type {Failure} */
const DID_NOT_START = {
  cause: "The checker could not be loaded.",
  advice: "Check your connection and try again. It needs an up-to-date browser.",
};

export const SERVICE_WORKER = new URL("service-worker.js", location.href).href;

/**
 * A worker loaded by its address is bound only by a Content-Security-Policy sent as a header, which our
 * service worker adds. Until that is in place a blob stands in, because it inherits the page's policy. It
 * cannot do so always: Firefox sends a blob's requests past the service worker, which would fail offline.
 */
function workerAddress() {
  const address = new URL("../worker/main.js", import.meta.url).href;
  if (navigator.serviceWorker?.controller?.scriptURL === SERVICE_WORKER) return address;
  return URL.createObjectURL(new Blob([`import ${JSON.stringify(address)};`], { type: "text/javascript" }));
}

export class Engine {
  /** @type {Worker | undefined} */
  #worker;
  #pending = new Map();
  #nextId = 0;
  #onState;

  /** @param {(state: "loading" | "ready" | "stopped") => void} onState */
  constructor(onState) {
    this.#onState = onState;
  }

  start() {
    if (this.#worker) return;
    this.#worker = new Worker(workerAddress(), { type: "module" });
    this.#worker.onmessage = ({ data }) => this.#receive(data);
    this.#worker.onerror = () => this.#stop(DID_NOT_START);
    this.#onState("loading");
  }

  /**
   * Rejects with a Failure. Once `signal` is aborted, it neither settles nor reports progress.
   * @param {"identify" | "check"} action
   * @param {object} request
   * @param {{signal?: AbortSignal, onProgress?: (progress: any) => void}} [job]
   * @returns {Promise<any>}
   */
  ask(action, request, { signal, onProgress } = {}) {
    this.start();
    const id = this.#nextId++;
    signal?.addEventListener("abort", () => {
      if (this.#pending.delete(id)) this.#worker.postMessage({ id, action: "cancel" });
    });
    return new Promise((resolve, reject) => {
      this.#pending.set(id, { resolve, reject, onProgress });
      this.#worker.postMessage({ id, action, request });
    });
  }

  /** @param {{ready?: true, id?: number, progress?: unknown, value?: unknown, failure?: Failure}} message */
  #receive({ ready, id, progress, value, failure }) {
    const asker = this.#pending.get(id);
    if (ready) this.#onState("ready");
    else if (failure?.fatal) this.#stop(failure);
    else if (progress) asker?.onProgress(progress);
    else {
      this.#pending.delete(id);
      if (failure) asker?.reject(failure);
      else asker?.resolve(value);
    }
  }

  /**
   * The next request starts a new worker.
   * @param {Failure} failure
   */
  #stop(failure) {
    this.#worker?.terminate();
    this.#worker = undefined;
    for (const { reject } of this.#pending.values()) reject(failure);
    this.#pending.clear();
    this.#onState("stopped");
  }
}
