// Show the trusted keys, and those that a link offers.

import { button, byId, element, icon, quoted } from "./dom.js";

const NAMES_IN_SUMMARY = 3;

/** @param {{name: string}} key */
export const nameOf = (key) => key.name || "Unnamed key";

/** @param {string} id */
export const keyId = (id) => element("code", { className: "key-id" }, id);

/**
 * @param {import("./engine.js").Key} key
 * @param {...Node} controls
 */
function keyRow(key, ...controls) {
  const name = element("strong", {}, quoted(nameOf(key)));
  const id = element("span", { className: "fine" }, "ID ", keyId(key.id));
  return element(
    "li",
    {},
    icon("key"),
    element("span", { className: "key-name" }, name, id),
    element("span", { className: "key-controls" }, ...controls),
  );
}

/**
 * @param {import("./keyring.js").Keyring} keyring
 * @param {import("./keyring.js").TrustedKey} key
 * @param {() => void} onRemoved
 */
function visitorControls(keyring, key, onRemoved) {
  const keep = element("input", { type: "checkbox", checked: Boolean(key.kept) });
  keep.onchange = () => {
    if (keyring.keep(key, keep.checked)) return;
    keep.checked = Boolean(key.kept);
    byId("key-error").textContent = "This browser does not let the page store keys.";
  };
  const remove = button(
    "Remove",
    () => {
      keyring.remove(key);
      onRemoved();
      byId("keyring").querySelector("summary").focus();
    },
    "link",
  );
  remove.ariaLabel = `Remove ${nameOf(key)}`;
  return [element("label", {}, keep, "Keep in this browser"), remove];
}

/**
 * @param {import("./keyring.js").Keyring} keyring
 * @param {() => void} onRemoved
 */
export function showKeys(keyring, onRemoved) {
  const keys = keyring.all;
  const rows = keys.map((key) =>
    key.origin === "site"
      ? keyRow(key, element("span", { className: "tag" }, "Built into this site"))
      : keyRow(key, ...visitorControls(keyring, key, onRemoved)),
  );
  byId("key-list").replaceChildren(...rows);
  byId("key-count").textContent = String(keys.length);

  const named = keys.slice(0, NAMES_IN_SUMMARY);
  const names = named.flatMap((key, index) => [
    index ? ", " : "",
    element("strong", {}, quoted(nameOf(key))),
  ]);
  const more = keys.length > named.length ? ` and ${keys.length - named.length} more` : "";
  const summary = keys.length
    ? ["Recognises signatures from ", ...names, more]
    : ["Add the publisher’s key file too, with the video or after it"];
  byId("trust-summary").replaceChildren(icon("key"), element("span", {}, ...summary));
}

/** @param {import("./engine.js").Key[]} keys none hides the offer */
export function showOffer(keys) {
  const rows = keys.map((key) => keyRow(key, element("span", { className: "tag" }, "Unconfirmed")));
  byId("offer-keys").replaceChildren(...rows);
  byId("offer").hidden = keys.length === 0;
}

export function openKeyring() {
  byId("keyring").open = true;
  byId("key-text").focus();
}
