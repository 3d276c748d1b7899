// What a comparison with a reference found, and what the site's host could learn from looking for one.

/** @type {Record<string, string>} by the report's `changes` */
const CHANGES = {
  cropped: "Cropped",
  framed: "Set inside other pictures or text",
  mirrored: "Mirrored, left to right",
  speed: "Played at another speed",
  regraded: "Brightness or colours changed",
  overlay: "Something was added on top, such as a caption or a logo",
  trimmed: "The start or the end is cut off",
  "held-frame": "A picture is held still",
};

const HOST_LEARNS =
  "that someone at your internet address is checking this video. The video itself never leaves your device.";

export const CATALOG_NOTICE = `To recognise edited copies, the page asks this site for the publisher’s record of the video, called its reference. The site’s host can learn ${HOST_LEARNS}`;

/**
 * @param {any} report
 * @returns {string[]}
 */
export function changeWords({ changes, out_of_view: share }) {
  const percent = Math.round(100 * share);
  const hidden = `${percent ? `up to ${percent}%` : "under 1%"} of the signed picture is out of view`;
  const lines = changes.map((change) =>
    change === "cropped" && share ? `${CHANGES.cropped}: ${hidden}` : (CHANGES[change] ?? change),
  );
  return percent && !changes.includes("cropped") ? [...lines, hidden] : lines;
}

/**
 * @param {import("../worker/check.js").Sought} sought
 * @returns {string} why there was no comparison, or nothing if no reference was to be had
 */
function whyNotCompared({ wasGiven, lookup, found, damaged }) {
  if (lookup === "unreachable") return "This site’s catalog could not be reached";
  if (damaged) return "The reference in this site’s catalog is damaged";
  if (wasGiven) return "The reference that you added could not be used for this video";
  if (found) return "What this site’s catalog offered could not be used for this video";
  return lookup === "asked" ? "No reference for this video was found in this site’s catalog" : "";
}

/**
 * @param {any} report
 * @param {import("../worker/check.js").Sought} sought
 * @returns {string} empty if no reference was sought
 */
export function referenceWords(report, sought) {
  if (report.reference) {
    const from = sought.found ? "from this site’s catalog" : "which you added";
    return `Compared with the publisher’s signed reference, ${from}.`;
  }
  const why = whyNotCompared(sought);
  return why && `${why}, so this result is without a reference.`;
}

/**
 * @param {any} report
 * @param {import("../worker/check.js").Sought} sought
 * @returns {boolean} whether a reference may exist that would change the result
 */
export const missedReference = (report, { lookup, damaged }) =>
  !report.reference && (lookup === "unreachable" || damaged > 0);

/** @type {Record<import("../worker/catalog.js").Lookup, string>} */
export const DISCLOSURES = {
  "not-asked": "For this result, this site’s host was asked nothing.",
  asked: `The page asked this site for the reference, so its host can tell ${HOST_LEARNS}`,
  unreachable: `If the request arrived, this site’s host can tell ${HOST_LEARNS}`,
};
