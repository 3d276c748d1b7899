// Show the trusted keys, and those that are offered.

import { button, byId, code, element, icon, quoted } from "../dom.js";
import { listed, plain, say } from "../messages.js";
import { keyring } from "./keyring.js";
import { findNamesakes } from "./namesakes.js";

/** @typedef {import("./keyring.js").TrustedKey} TrustedKey */

const NAMES_IN_SUMMARY = 3;

/** @param {{name: string}} key */
export const nameOf = (key) => key.name || say("keys.unnamed").textContent;

/** @param {string} name that another key bears */
export const namesakeWarning = (name) =>
  element(
    "p",
    { className: "caution namesake" },
    icon("alert"),
    element("span", {}, say("keys.namesake", { name })),
  );

/** @param {string} name of a message */
const tag = (name) => element("span", { className: "tag" }, say(name));

/**
 * @param {import("../engine.js").Key} key
 * @param {...Node} controls
 */
function keyRow(key, ...controls) {
  const name = element("strong", {}, quoted(nameOf(key)));
  const id = element("span", { className: "fine" }, say("keys.id", { id: code(key.id, "key-id") }));
  return element(
    "li",
    {},
    icon("key"),
    element("span", { className: "key-name" }, name, id),
    element("span", { className: "key-controls" }, ...controls),
  );
}

/**
 * @param {import("../engine.js").Key[]} keys
 * @param {HTMLElement[]} rows one for each
 * @returns {Promise<boolean>} whether any got a warning
 */
async function warnOfNamesakes(keys, rows) {
  const found = await findNamesakes(keys).catch(() => ({}));
  for (const [index, { id }] of keys.entries()) if (found[id]) rows[index].append(namesakeWarning(found[id]));
  return Object.keys(found).length > 0;
}

/**
 * @param {TrustedKey} key
 * @param {() => void} onRemoved
 */
function visitorRow(key, onRemoved) {
  const keep = element("input", { type: "checkbox", checked: Boolean(key.kept) });
  keep.onchange = () => {
    if (keyring.keep(key, keep.checked)) return;
    keep.checked = Boolean(key.kept);
    byId("key-error").replaceChildren(say("keys.cannot-keep"));
  };
  const remove = button(
    say("keys.remove"),
    () => {
      keyring.remove(key);
      onRemoved();
      byId("keyring").querySelector("summary").focus();
    },
    "link",
  );
  remove.ariaLabel = plain(say("keys.remove-named", { name: nameOf(key) }));
  return keyRow(key, element("label", {}, keep, say("keys.keep")), remove);
}

/** @param {() => void} onRemoved */
export async function showKeys(onRemoved) {
  const [own, added] = ["site", "visitor"].map((origin) =>
    keyring.all.filter((key) => key.origin === origin),
  );
  const addedRows = added.map((key) => visitorRow(key, onRemoved));
  byId("key-list").replaceChildren(...own.map((key) => keyRow(key, tag("keys.built-in"))), ...addedRows);
  byId("key-count").textContent = String(keyring.all.length);
  showSummary([...own, ...added]);
  if (await warnOfNamesakes(added, addedRows)) byId("keyring").open = true;
}

/** @param {TrustedKey[]} keys */
function showSummary(keys) {
  const names = keys.slice(0, NAMES_IN_SUMMARY).map((key) => element("strong", {}, quoted(nameOf(key))));
  if (keys.length > names.length) names.push(say("home.others", { count: keys.length - names.length }));
  const summary = keys.length ? say("home.recognises", { names: listed(names) }) : say("home.no-keys");
  byId("trust-summary").replaceChildren(icon("key"), element("span", {}, summary));
}

let offers = 0;

/**
 * The offer appears only with its warnings in place.
 * @param {import("../engine.js").Key[]} keys none hides it
 */
export async function showOffer(keys) {
  const offer = ++offers;
  const rows = keys.map((key) => keyRow(key, tag("offer.tag")));
  byId("offer").hidden = true;
  await warnOfNamesakes(keys, rows);
  if (offer !== offers) return;
  byId("offer-keys").replaceChildren(...rows);
  byId("offer").hidden = keys.length === 0;
}

export function openKeyring() {
  byId("keyring").open = true;
  byId("key-text").focus();
}
