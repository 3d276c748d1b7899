// What a report says of the picture, and of the sound, in each span. The findings themselves come from Python.

/**
 * @typedef {import("../../worker/check.js").Span} Span
 * @typedef {{tone: "good" | "weak" | "mixed" | "bad" | "none", icon: string}} Look
 */

/** @type {Record<string, Look>} by the state of the picture: a span's status, `face` or `message` */
export const PICTURE_LOOKS = {
  verified: { tone: "good", icon: "check" },
  message: { tone: "weak", icon: "note" },
  edited: { tone: "mixed", icon: "pencil" },
  changed: { tone: "mixed", icon: "question" },
  damaged: { tone: "mixed", icon: "question" },
  altered: { tone: "bad", icon: "cross" },
  face: { tone: "bad", icon: "cross" },
  missing: { tone: "bad", icon: "cut" },
  "out-of-order": { tone: "bad", icon: "swap" },
  "other-video": { tone: "bad", icon: "swap" },
  revoked: { tone: "bad", icon: "key" },
  withdrawn: { tone: "bad", icon: "ban" },
  unsigned: { tone: "none", icon: "dash" },
  "other-key": { tone: "none", icon: "key" },
};

/** @type {Record<string, Look>} by the values of a report's `sound` */
export const SOUND_LOOKS = {
  matches: { tone: "good", icon: "check" },
  differs: { tone: "bad", icon: "cross" },
  removed: { tone: "mixed", icon: "mute" },
  none: { tone: "none", icon: "mute" },
  "not-checked": { tone: "none", icon: "dash" },
};

// These leave every picture that is shown as it was signed.
const HARMLESS_CHANGES = ["trimmed", "held-frame"];

/** @param {any} report */
export const isVoid = (report) => ["revoked", "withdrawn"].includes(report.reason_code);

/**
 * @param {Span} span
 * @param {any} report while a check is running, it has only its spans
 * @returns {string}
 */
export function pictureState({ status, differs, regions }, { mode = "bound", changes = [], reference }) {
  if (status === "verified" && mode !== "bound") return "message";
  if (status !== "altered" || differs.length === 0 || differs.includes("picture")) return status;
  if (differs.includes("face")) return "face";
  // Only the sound is blamed, and that hides whether the picture was changed here as well.
  const mayBeChanged = regions.length > 0 || changes.some((change) => !HARMLESS_CHANGES.includes(change));
  return mayBeChanged ? (reference ? "edited" : "changed") : "verified";
}

/**
 * @param {Span} span
 * @param {any} report
 * @returns {string}
 */
export function soundState({ status, differs }, { sound = "not-checked", reference }) {
  if (differs.includes("sound")) return "differs";
  if (!["matches", "differs"].includes(sound)) return sound;
  // Without a reference, the sound of an altered span is compared too.
  const wasHeard =
    ["verified", "edited"].includes(status) || (status === "altered" && !reference && sound === "matches");
  return wasHeard ? "matches" : "not-checked";
}

/**
 * @param {{start: number, end: number}[]} stretches they may overlap
 * @returns {number}
 */
export function secondsOf(stretches) {
  let seconds = 0;
  let reached = 0;
  for (const { start, end } of stretches.toSorted((one, other) => one.start - other.start)) {
    seconds += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return seconds;
}

/**
 * @param {Look[]} looks
 * @returns {Look} the one that should catch the eye
 */
export function worst(looks) {
  const order = ["bad", "mixed", "none", "weak", "good"];
  return looks.toSorted((one, other) => order.indexOf(one.tone) - order.indexOf(other.tone))[0];
}
