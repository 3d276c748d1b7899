// The banner above the player, and the findings beside it: waiting, working, a verdict or an error.

import { button, byId, element, icon, prose, quoted } from "./dom.js";
import { keyId, nameOf, openKeyring } from "./keys-view.js";
import { CATALOG_NOTICE, DISCLOSURES, missedReference, referenceWords } from "./reference-wording.js";
import { faceWords, isEditedCopy, KEY_ORIGINS, reasonWords, soundProviso, soundWords } from "./wording.js";

/** @typedef {Node | string | false | null | undefined} Child */

// The reasons to which the report's own sentence adds nothing.
const SAID_IN_BANNER = ["complete", "no-mark", "pictures-differ", "sound-differs"];

/**
 * Replace whatever was shown, a verdict included.
 * @param {{tone: string, symbol: Node, label: string, headline: Child[]}} heading
 * @param {...Child} body
 * @returns {HTMLElement}
 */
function showBanner({ tone, symbol, label, headline }, ...body) {
  const outcome = byId("outcome");
  const focused = document.activeElement;
  const title = element("h1", { id: "headline", tabIndex: -1 }, ...headline);
  const banner = element(
    "div",
    { className: `banner ${tone}` },
    element("span", { className: "seal" }, symbol),
    element("div", { className: "heading" }, element("p", { className: "label" }, label), title),
    element("div", { className: "body" }, ...body),
  );
  outcome.replaceChildren(banner);
  byId("findings").replaceChildren();
  // Focus follows the result, unless the visitor is busy elsewhere on the page.
  if (focused === document.body || !focused.checkVisibility?.()) title.focus();
  byId("announcer").textContent = `${label}. ${title.textContent}`;
  return banner;
}

/** @param {...Child} content */
const paragraph = (...content) => element("p", {}, ...content);

/** @param {string} text */
const finePrint = (text) => element("p", { className: "fine" }, text);

/** @param {...Child} buttons */
const actions = (...buttons) => element("div", { className: "actions" }, ...buttons);

const chooseFiles = () => byId("files").click();

/**
 * @param {() => void} onCancel
 * @param {boolean} [mayAskHost] whether the site's catalog may be searched
 * @returns {(text: string, fraction?: number) => void} updates the progress
 */
export function showWorking(onCancel, mayAskHost = false) {
  const bar = element("progress", { ariaLabel: "Progress" });
  const stage = element("p", { className: "stage" }, "Getting ready. The first visit downloads the checker.");
  const symbol = element("span", { className: "spinner" });
  const heading = { tone: "busy", symbol, label: "No result yet", headline: ["Checking the video…"] };
  showBanner(
    heading,
    bar,
    actions(stage, button("Cancel", onCancel)),
    mayAskHost && finePrint(CATALOG_NOTICE),
  );
  return (text, fraction) => {
    stage.textContent = text;
    if (fraction !== undefined) bar.value = fraction;
  };
}

/** @param {() => void} onCheckAnyway */
export function showNeedsKey(onCheckAnyway) {
  showBanner(
    { tone: "busy", symbol: icon("key"), label: "One more thing", headline: ["Add the publisher’s key"] },
    paragraph(
      "A signature is recognised by its publisher’s public key: a small .pub file or one line of text. ",
      "Get it from the publisher, not from whoever sent you the video.",
    ),
    actions(
      button("Choose the key file", chooseFiles, "button primary"),
      button("Paste a key", openKeyring),
      button("Just look for a signature", onCheckAnyway),
    ),
  );
}

/** @param {import("./engine.js").Failure} failure */
export function showFailure({ cause, advice }) {
  const heading = { tone: "error", symbol: icon("alert"), label: "Could not check", headline: [cause] };
  showBanner(heading, paragraph(...prose(advice))).dataset.error = "";
}

/**
 * @param {import("../worker/check.js").Outcome} outcome
 * @param {import("./keyring.js").TrustedKey[]} keys those it was checked against
 * @param {string} fileName
 */
export function showVerdict({ report, json, hasSound, sought }, keys, fileName) {
  const words = reasonWords(report, hasSound);
  const isPositive = report.verdict !== "NOT VERIFIED";
  const signer = isPositive ? keys.find((key) => key.id === report.key_id) : undefined;
  const label = report.verdict + (words.tone === "weak" ? " · message only" : "");
  const isEdited = isEditedCopy(report);
  const headline =
    report.verdict === "VERIFIED" || isEdited ? [`${words.title} `, quoted(nameOf(signer))] : [words.title];
  const proviso = soundProviso(report, hasSound);
  if (proviso) headline.push(" ", element("span", { className: "proviso" }, proviso));
  const wasCompared = report.mode === "bound" && report.key_name !== null;
  const reference = referenceWords(report, sought);
  const banner = showBanner(
    { tone: words.tone, symbol: icon(words.icon), label, headline },
    paragraph(words.text),
    missedReference(report, sought) && finePrint(`${reference} A reference allows a finer check.`),
    signer?.origin === "sample" && finePrint("This is a sample, for trying the page."),
  );
  banner.dataset.verdict = report.verdict;

  const panel = element(
    "div",
    { className: "panel findings" },
    !SAID_IN_BANNER.includes(report.reason_code) &&
      !(isEdited && report.warnings.length === 0) &&
      section("What was found", paragraph(...prose(report.reason))),
    listSection("Warnings", "alert", report.warnings),
    (!isPositive || isEdited || isOnlyInDoubt(report)) && nextSteps(report),
    signer && signerSection(report, signer),
    wasCompared && section("Sound", element("p", { id: "sound" }, soundWords(report))),
    wasCompared && section("Faces", element("p", { id: "faces" }, faceWords(report))),
    reference &&
      section(
        "Reference",
        element("p", { id: "compared" }, reference),
        finePrint(DISCLOSURES[sought.lookup]),
      ),
    listSection(checkedTitle(report), "check", report.checked),
    listSection("Not checked", "dash", report.not_checked),
    details(report, json, fileName),
  );
  byId("findings").replaceChildren(panel);
}

/**
 * @param {any} report
 * @returns {string}
 */
function checkedTitle({ verdict, spans }) {
  if (verdict === "VERIFIED") return "Checked";
  const hasEdits = spans.some(({ status }) => status === "edited");
  return hasEdits ? "Checked in the verified and edited parts" : "Checked in the verified parts";
}

/**
 * @param {string} title
 * @param {...Child} content
 */
const section = (title, ...content) => element("section", {}, element("h2", {}, title), ...content);

/**
 * @param {string} title
 * @param {string} symbol
 * @param {string[]} items
 */
function listSection(title, symbol, items) {
  const rows = items.map((item) => element("li", {}, icon(symbol), element("span", {}, ...prose(item))));
  return items.length > 0 && section(title, element("ul", { className: "points" }, ...rows));
}

/**
 * Whether the timeline shows no fault, so that only the advice tells the visitor what to do.
 * @param {any} report
 * @returns {boolean}
 */
const isOnlyInDoubt = ({ verdict, spans }) =>
  verdict === "PARTLY VERIFIED" && spans.every(({ status }) => status === "verified");

/** @param {any} report */
function nextSteps(report) {
  const needsKey = report.reason_code === "other-key";
  return section(
    "What to try",
    paragraph(...prose(report.advice || "Ask the publisher for the original file.")),
    needsKey && actions(button("Choose the key file", chooseFiles), button("Paste a key", openKeyring)),
    report.reason_code === "no-mark" &&
      actions(button("Add a manifest", chooseFiles), button("Add a reference", chooseFiles)),
  );
}

/**
 * @param {any} report
 * @param {import("./keyring.js").TrustedKey} signer
 */
function signerSection(report, signer) {
  const words = (/** @type {string} */ text, /** @type {string} */ id) =>
    element("blockquote", { id, dir: "auto" }, text);
  return element(
    "div",
    {},
    section(
      "Signer",
      element("p", { id: "signer", className: "signer" }, quoted(nameOf(signer))),
      finePrint(KEY_ORIGINS[signer.origin]),
    ),
    report.message && section("Their message", words(report.message, "message")),
    report.description && section("Their description", words(report.description, "description")),
  );
}

/**
 * @param {any} report
 * @param {string} json
 * @param {string} fileName
 */
function details(report, json, fileName) {
  const identical = report.byte_identical
    ? "Byte for byte the signed file"
    : "A copy, not the signed file itself";
  const facts = [
    [report.reason_code === "other-key" ? "Claimed key ID" : "Key ID", report.key_id && keyId(report.key_id)],
    ["Video ID", report.video_id && keyId(report.video_id)],
    ["Mode", report.mode],
    ["Format", report.format && String(report.format)],
    ["Length", `${report.duration.toFixed(2)} s`],
    ["Signed spans", report.signed_spans && String(report.signed_spans)],
    ["File", report.byte_identical !== null && identical],
    ["Framing", report.alignment && "Found after undoing a change of size, position or tilt"],
  ].filter(([, value]) => value);
  const rows = facts.flatMap(([name, value]) => [element("dt", {}, name), element("dd", {}, value)]);
  const download = button("Download report (JSON)", () => save(json, `${fileName}.report.json`));
  download.prepend(icon("download"));
  return element(
    "details",
    {},
    element("summary", {}, "Technical details"),
    element("dl", {}, ...rows),
    download,
  );
}

/**
 * @param {string} json
 * @param {string} name
 */
function save(json, name) {
  const href = URL.createObjectURL(new Blob([json], { type: "application/json" }));
  element("a", { href, download: name }).click();
}
