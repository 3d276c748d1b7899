// The site's list of withdrawn videos and keys. Python reads the notices; this only keeps their texts.

import { byId } from "./dom.js";
import { age, say } from "./messages.js";
import { settings, SITE } from "./settings.js";

// The service worker leaves this file alone, so an answer always comes from the host.
const ADDRESS = new URL("notices.json", SITE).href;
const CACHE = `phasesign notices ${SITE.href}`;
const VERSION = 1;
const PATIENCE_MS = 8000;

/** @typedef {{isFresh: boolean, fetchedAt?: number}} Freshness */

/** @type {{version: number, notices: string[], fetchedAt?: number}} */
let list = { version: VERSION, notices: [] };
/** @type {string[]} */
const added = [];

/** @param {any} value */
const isList = (value) =>
  value?.version === VERSION &&
  Array.isArray(value.notices) &&
  value.notices.every((/** @type {unknown} */ text) => typeof text === "string");

async function restore() {
  const kept = await (await caches.match(ADDRESS, { cacheName: CACHE }))?.json();
  if (isList(kept)) list = kept;
}

/** @returns {Promise<boolean>} whether the host gave a list */
async function download() {
  try {
    const options = { mode: "same-origin", cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS) };
    const response = await fetch(ADDRESS, options);
    const fresh = response.ok && (await response.json());
    if (!isList(fresh)) return false;
    list = { ...fresh, fetchedAt: Date.now() };
    return true;
  } catch {
    return false;
  }
}

async function keep() {
  await (await caches.open(CACHE)).put(ADDRESS, Response.json(list));
}

// Without storage, the list lasts for the visit.
const restored = restore().catch(() => {});

/**
 * The page itself may come from a cache, so its own list is only ever added to.
 * @returns {Promise<string[]>}
 */
export async function noticeTexts() {
  await restored;
  return [...new Set([...list.notices, ...settings.notices, ...added])];
}

/** @param {string} text of a visitor's file, which counts for this visit */
export const addNotices = (text) => added.push(text);

export const hasAddedNotices = () => added.length > 0;

/** @returns {Promise<Freshness>} */
export async function refreshNotices() {
  await restored;
  const freshness = { isFresh: await download(), fetchedAt: list.fetchedAt };
  if (freshness.isFresh) await keep().catch(() => {});
  byId("notices-age").replaceChildren(sayFreshness(freshness));
  return freshness;
}

/** @param {Freshness} freshness */
export function sayFreshness({ isFresh, fetchedAt }) {
  if (!fetchedAt) return say("notices.never");
  return say(isFresh ? "notices.fresh" : "notices.old", { age: age(fetchedAt) });
}
