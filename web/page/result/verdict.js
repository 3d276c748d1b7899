// A finished result: the banner, and the findings beside the player.

import { byId, element, finePrint, icon, section } from "../dom.js";
import { namesakeWarning } from "../keys/list.js";
import { day, say } from "../messages.js";
import { hasAddedNotices, sayFreshness } from "../notices.js";
import { showBoxes } from "../viewer/boxes.js";
import { showTimeline } from "../viewer/timeline.js";
import { answers, nextStep } from "./answers.js";
import { showBanner } from "./banner.js";
import { details } from "./details.js";
import { heading, isPositive, isUnvouched } from "./headline.js";
import { isVoid } from "./lanes.js";
import { keepingSection } from "./record.js";
import { missedReference, referenceMessage } from "./reference.js";

/** @typedef {import("../checking.js").Result} Result */

// The line about faces says the first two. Only a visitor's key is warned of for its name, and apart.
const SAID_ELSEWHERE = ["core.face-covered", "core.face-out-of-view", "core.namesake"];

/** @param {Node} words */
const caution = (words) => element("p", { className: "caution" }, icon("alert"), element("span", {}, words));

/**
 * @param {string} id
 * @param {Node} title
 * @param {string | null} text someone else's
 */
const quotation = (id, title, text) =>
  text && section(title, element("blockquote", { id, dir: "auto" }, text));

/**
 * @param {Result} result
 * @param {AbortSignal} signal aborted when the result is taken down
 */
export function showVerdict(result, signal) {
  const { report, namesake, freshness } = result;
  const warnings = report.warnings.filter(({ name }) => !SAID_ELSEWHERE.includes(name));
  const mayBeWithdrawn = isPositive(result) && freshness && !freshness.isFresh;
  // Anyone can write a notice for a key of their own, so a note needs a trusted key or the site behind it.
  const hasNote = isVoid(report) && (result.signer || !hasAddedNotices());
  const banner = showBanner(
    heading(result),
    namesake && namesakeWarning(namesake),
    answers(result),
    hasNote && quotation("note", say("notices.note", { date: day(report.notice_date) }), report.notice_note),
    ...warnings.map(({ name, values }) => caution(say(name, values))),
    nextStep(result),
    missedReference(result) && caution(say(referenceMessage(result))),
    mayBeWithdrawn && caution(sayFreshness(freshness)),
  );
  byId("work").classList.toggle("unvouched", isUnvouched(result));
  showTimeline(report);
  showBoxes(report.spans);
  byId("findings").append(findings(result, banner, signal));
  banner.dataset.verdict = report.verdict;
}

/**
 * @param {Result} result
 * @param {HTMLElement} banner
 * @param {AbortSignal} signal
 */
function findings(result, banner, signal) {
  const { report, sought } = result;
  const reference = referenceMessage(result);
  const { keeping, facts } = keepingSection(result, banner, signal);
  return element(
    "div",
    { className: "panel findings" },
    isPositive(result) && quotation("message", say("findings.message"), report.message),
    isPositive(result) && quotation("description", say("findings.description"), report.description),
    isPositive(result) && section(say("findings.limits"), element("p", {}, say("findings.limits.text"))),
    reference &&
      section(
        say("reference.title"),
        element("p", { id: "compared" }, say(reference)),
        finePrint(say(`host.${sought.lookup}`)),
      ),
    keeping,
    details(result, facts),
  );
}
