// Keys that come as text: pasted, which counts at once, or in a link, which the visitor must confirm.

import { byId } from "../dom.js";
import { identify } from "../engine.js";
import { joined, say, sayFailure } from "../messages.js";
import { refuse } from "../refusals.js";
import { given, update } from "../session.js";
import { keyring } from "./keyring.js";
import { showOffer } from "./list.js";

/** @type {import("../engine.js").Key[]} */
let offered = [];

/**
 * @param {string} text
 * @returns {Promise<{keys?: import("../engine.js").Key[], failure?: import("../engine.js").Failure}>}
 */
async function readKeys(text) {
  const { keys, failure } = await identify(new File([text], `${say("keys.unnamed").textContent}.pub`));
  return keys ? { keys } : { failure: failure ?? { cause: "problem.not-a-key", advice: "" } };
}

async function takePastedKey() {
  const field = byId("key-text");
  const { keys, failure } = await readKeys(field.value);
  byId("key-error").replaceChildren(joined(failure ? Object.values(sayFailure(failure)) : []));
  // A private key must not stay on the screen.
  field.value = "";
  if (!keys) return;
  keyring.add(keys);
  byId("announcer").replaceChildren(say("keys.added"));
  update();
}

/** @param {import("../engine.js").Key[]} keys */
export function offerKeys(keys) {
  // Another site that frames this one could trick a click on the button that trusts the key.
  offered = top === self ? keys.filter((key) => !keyring.has(key)) : [];
  showOffer(offered);
}

/** A link may carry `#key=…`. The part after # never reaches the server. */
async function offerLinkedKey() {
  const text = /[#&]key=([^&]*)/.exec(location.hash)?.[1];
  if (!text) return;
  // A plus sign is a digit of base64 here, not a space.
  const { keys } = await readKeys(new URLSearchParams(`key=${text.replaceAll("+", "%2B")}`).get("key"));
  if (!keys) refuse({ cause: "problem.linked-key", advice: "core.key-cut-short.advice" });
  offerKeys(keys ?? []);
}

/** @param {boolean} trusted */
function settleOffer(trusted) {
  if (trusted) keyring.add(offered);
  offerKeys([]);
  history.replaceState(null, "", location.pathname + location.search);
  byId(given.video ? "restart" : "choose").focus();
  if (trusted) update();
}

export function listenForKeys() {
  byId("key-add").onclick = takePastedKey;
  byId("offer-trust").onclick = () => settleOffer(true);
  byId("offer-ignore").onclick = () => settleOffer(false);
  addEventListener("hashchange", offerLinkedKey);
  offerLinkedKey();
}
