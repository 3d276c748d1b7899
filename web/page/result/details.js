// The fold for those who want ids and the report itself.

import { button, code, element, icon } from "../dom.js";
import { number, say } from "../messages.js";

/** @typedef {[string, import("../dom.js").Child]} Fact the name of a message, and the value if there is one */

/**
 * @param {Fact[]} facts
 * @returns {HTMLElement}
 */
export function factList(facts) {
  const rows = facts
    .filter(([, value]) => value)
    .flatMap(([name, value]) => [element("dt", {}, say(name)), element("dd", {}, value)]);
  return element("dl", { className: "facts" }, ...rows);
}

/**
 * @param {import("../checking.js").Result} result
 * @param {HTMLElement} ofFile the facts that a record of the result holds
 */
export function details({ report, json, video }, ofFile) {
  const isIdentical = report.byte_identical;
  const ofMark = factList([
    ["details.first-key-id", report.countersigned && code(report.countersigned)],
    ["details.video-id", report.video_id && code(report.video_id)],
    ["details.mode", code(report.mode)],
    ["details.format", report.format && number(report.format)],
    ["details.length", number(report.duration)],
    ["details.spans", report.signed_spans && number(report.signed_spans)],
    ["details.bytes", isIdentical !== null && say(isIdentical ? "details.identical" : "details.a-copy")],
    ["details.framing", report.alignment && say("details.realigned")],
  ]);
  const download = button(say("details.download"), () => save(json, `${video.name}.report.json`));
  download.id = "download";
  download.prepend(icon("download"));
  return element("details", {}, element("summary", {}, say("details.title")), ofFile, ofMark, download);
}

/**
 * @param {string} json
 * @param {string} name
 */
function save(json, name) {
  const href = URL.createObjectURL(new Blob([json], { type: "application/json" }));
  element("a", { href, download: name }).click();
}
