// Notes above the page on what became of the things that the visitor gave.

import { byId, element } from "./dom.js";
import { joined, say, sayFailure } from "./messages.js";

export const clearRefusals = () => byId("refusals").replaceChildren();

/**
 * @param {import("./engine.js").Failure} failure
 * @param {string} [name] of the file
 */
export function refuse(failure, name) {
  const { cause, advice } = sayFailure(failure);
  const title = name && element("strong", {}, say("files.refused", { name }));
  const notice = element("p", { className: "notice" }, joined([title, cause, advice]));
  notice.dataset.error = "";
  byId("refusals").append(notice);
}

/** @param {Node} words */
export const remark = (words) => byId("refusals").append(element("p", { className: "notice calm" }, words));
