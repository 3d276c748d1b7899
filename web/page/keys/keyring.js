// The keys that count: the site's, and those that the visitor added. Python has parsed them all.

import { settings, SITE } from "../settings.js";

/**
 * @typedef {import("../engine.js").Key} Key
 * @typedef {Key & {origin: "site" | "visitor" | "sample", kept?: boolean}} TrustedKey
 */

const STORAGE_VERSION = 1;
const STORAGE_NAME = `phasesign keys ${SITE.pathname}`;

/** @returns {Key[]} */
function readStored() {
  try {
    const { version, keys } = JSON.parse(localStorage.getItem(STORAGE_NAME));
    const isKey = (/** @type {any} */ key) =>
      [key.line, key.id, key.name].every((text) => typeof text === "string");
    return version === STORAGE_VERSION ? keys.filter(isKey) : [];
  } catch {
    return [];
  }
}

class Keyring {
  /** @type {Map<string, TrustedKey>} by id */
  #keys = new Map();

  /** @param {Key[]} siteKeys */
  constructor(siteKeys) {
    for (const key of readStored()) this.#keys.set(key.id, { ...key, origin: "visitor", kept: true });
    for (const key of siteKeys) this.#keys.set(key.id, { ...key, origin: "site" });
  }

  /** @returns {TrustedKey[]} */
  get all() {
    return [...this.#keys.values()];
  }

  /** @param {Key} key */
  has(key) {
    return this.#keys.has(key.id);
  }

  /**
   * Trust for this visit. A key that is already here keeps its name.
   * @param {Key[]} keys
   */
  add(keys) {
    for (const key of keys) if (!this.has(key)) this.#keys.set(key.id, { ...key, origin: "visitor" });
  }

  /** @param {TrustedKey} key */
  remove(key) {
    if (key.kept) this.keep(key, false);
    this.#keys.delete(key.id);
  }

  /**
   * @param {TrustedKey} key
   * @param {boolean} kept whether to remember it after this visit
   * @returns {boolean} false if the browser refused
   */
  keep(key, kept) {
    // Read afresh, so that what another tab changed is not undone.
    const keys = readStored().filter(({ id }) => id !== key.id);
    if (kept) keys.push({ line: key.line, id: key.id, name: key.name });
    try {
      localStorage.setItem(STORAGE_NAME, JSON.stringify({ version: STORAGE_VERSION, keys }));
    } catch {
      return false;
    }
    key.kept = kept;
    return true;
  }
}

export const keyring = new Keyring(settings.keys);
