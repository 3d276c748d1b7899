// What each result is called, for a visitor who knows nothing about keys. The verdicts come from Python.

/** @typedef {{tone: "good" | "weak" | "mixed" | "bad" | "none", icon: string, title: string, text: string}} Words */

/** @type {Record<string, Words>} by span status */
const STATUSES = {
  verified: { tone: "good", icon: "check", title: "Verified", text: "The pictures match what was signed" },
  altered: { tone: "bad", icon: "cross", title: "Altered", text: "The pictures differ from what was signed" },
  unsigned: { tone: "none", icon: "dash", title: "Unsigned", text: "No signature was found here" },
  damaged: { tone: "mixed", icon: "question", title: "Unreadable", text: "Too damaged to check" },
  missing: { tone: "bad", icon: "cut", title: "Cut", text: "Signed footage was taken out here" },
  "out-of-order": {
    tone: "bad",
    icon: "swap",
    title: "Out of order",
    text: "Signed footage, moved or repeated",
  },
  "other-video": {
    tone: "bad",
    icon: "swap",
    title: "Other video",
    text: "Signed, but as part of another video",
  },
  "other-key": {
    tone: "none",
    icon: "key",
    title: "Unknown key",
    text: "Names a key that is not trusted here",
  },
};

/** @type {Words} */
const MESSAGE_FOUND = {
  tone: "weak",
  icon: "note",
  title: "Message found",
  text: "The pictures were not checked",
};

/** @type {Record<string, Words>} by reason code */
const REASONS = {
  complete: {
    tone: "good",
    icon: "check",
    title: "Signed by",
    text: "The pictures match what was signed, from start to finish. The sound was not checked.",
  },
  excerpt: {
    tone: "good",
    icon: "check",
    title: "An excerpt, signed by",
    text: "These pictures match what was signed, but they are only part of a longer video. What came before or after is not here.",
  },
  "message-only": {
    tone: "weak",
    icon: "note",
    title: "Carries a message from",
    text: "The pictures were not checked. Anyone can copy this kind of signature onto other footage, so it does not show that the video is genuine.",
  },
  partial: {
    tone: "mixed",
    icon: "alert",
    title: "Only parts match what was signed",
    text: "Rely only on the parts that the timeline marks as verified.",
  },
  "no-mark": {
    tone: "none",
    icon: "question",
    title: "No signature found",
    text: "This does not mean that the video is fake. Most videos are not signed, and heavy compression can wipe a signature out.",
  },
  "too-damaged": {
    tone: "none",
    icon: "question",
    title: "The signature cannot be read",
    text: "There are traces of one, too faint or damaged to check. This says nothing either way about the video.",
  },
  "other-key": {
    tone: "none",
    icon: "key",
    title: "The signer is unknown",
    text: "The video names a key that is not trusted here. Anyone can make a key, so this says nothing about who made the video.",
  },
  "pictures-differ": {
    tone: "bad",
    icon: "cross",
    title: "These are not the pictures that were signed",
    text: "The video was altered, or its signature was copied from another one.",
  },
};

/** @type {Record<import("./keyring.js").TrustedKey["origin"], string>} */
export const KEY_ORIGINS = {
  site: "This site vouches for the name.",
  visitor: "You added this key. The name is only as reliable as the place you got it from.",
  sample: "This key counts for the samples only.",
};

/**
 * @param {string} status
 * @param {boolean} picturesChecked
 * @returns {Words}
 */
export function statusWords(status, picturesChecked) {
  return status === "verified" && !picturesChecked ? MESSAGE_FOUND : STATUSES[status];
}

/**
 * @param {{reason_code: string}} report
 * @returns {Words}
 */
export const reasonWords = (report) => REASONS[report.reason_code];

/**
 * @param {number} seconds
 * @returns {string} such as 0:04 or 1:02:03
 */
export function clock(seconds) {
  const whole = Math.round(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (/** @type {number} */ count) => String(count).padStart(2, "0");
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(whole % 60)}`;
}
