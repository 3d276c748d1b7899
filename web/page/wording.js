// What each result is called, for a visitor who knows nothing about keys. The verdicts come from Python.

/** @typedef {{tone: "good" | "weak" | "mixed" | "bad" | "none", icon: string, title: string, text: string}} Words */

const LEAST_SECONDS_SHOWN = 0.05;

/** @type {Record<string, Words>} by span status */
const STATUSES = {
  verified: { tone: "good", icon: "check", title: "Verified", text: "The pictures match what was signed" },
  altered: { tone: "bad", icon: "cross", title: "Altered", text: "This differs from what was signed" },
  edited: { tone: "mixed", icon: "pencil", title: "Edited", text: "The signed footage, with changes" },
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

/** @type {Record<string, string>} by what differs in a span */
const PARTS = { picture: "the pictures", face: "a face", sound: "the sound" };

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
    text: "The pictures match what was signed, from start to finish.",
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
  "sound-differs": {
    tone: "bad",
    icon: "cross",
    title: "This is not the sound that was signed",
    text: "The pictures match, but the sound was replaced, edited or added. Do not rely on what you hear.",
  },
};

/** @type {Words} */
const FACE_DIFFERS = { ...REASONS["pictures-differ"], title: "A face is not as it was signed" };

/** @type {Words} */
const ONLY_PICTURES_CHECKED = {
  ...REASONS.partial,
  title: "The pictures match what was signed",
  text: "The sound could not be checked here, so it may have been replaced. Do not rely on what you hear.",
};

/** @type {Words} */
const EDITED_COPY = {
  tone: "mixed",
  icon: "pencil",
  title: "An edited copy of a video by",
  text: "Someone changed this copy after it was signed. The signer does not vouch for the changes: a caption can lie, and a crop can hide.",
};

/** @type {Record<string, string>} by the status of a face that was not compared */
const UNCHECKED_FACES = {
  covered: "A face is partly or wholly covered, so it could not be checked.",
  "out-of-view": "A face is partly or wholly out of view, so it could not be checked.",
  "not-checked": "A face could not be checked apart from the rest of the picture.",
};

/** @type {Record<string, string>} by the report's `sound` */
const SOUNDS = {
  matches: "It matches what was signed.",
  differs: "It differs from what was signed. The timeline shows where.",
  removed: "Removed. The signed video has sound, and this copy has none.",
  none: "None, as in the signed video.",
  "not-checked": "Not checked.",
};

/** @type {Record<import("./keyring.js").TrustedKey["origin"], string>} */
export const KEY_ORIGINS = {
  site: "This site vouches for the name.",
  visitor: "You added this key. The name is only as reliable as the place you got it from.",
  sample: "This key counts for the samples only.",
};

/**
 * @param {import("../worker/check.js").Span} span
 * @param {boolean} picturesChecked
 * @returns {Words}
 */
export function statusWords({ status, differs, regions }, picturesChecked) {
  if (status === "edited" && regions.length) {
    return { ...STATUSES.edited, text: "The signed footage, with something added" };
  }
  if (differs.length) {
    const parts = new Intl.ListFormat("en-GB").format(differs.map((part) => PARTS[part]));
    const verb = differs.length > 1 || differs[0] === "picture" ? "differ" : "differs";
    const text = `${parts[0].toUpperCase()}${parts.slice(1)} ${verb} from what was signed`;
    return { ...STATUSES[status], text };
  }
  return status === "verified" && !picturesChecked ? MESSAGE_FOUND : STATUSES[status];
}

/**
 * @param {any} report
 * @param {string} part
 * @returns {boolean}
 */
const differsIn = (report, part) => report.spans.some(({ differs }) => differs.includes(part));

/**
 * @param {any} report
 * @returns {boolean} whether it is the signed video throughout, with changes that the report names
 */
export const isEditedCopy = ({ verdict, spans, sound }) =>
  verdict === "PARTLY VERIFIED" &&
  sound !== "differs" &&
  spans.some(({ status }) => status === "edited") &&
  spans.every(({ status }) => status === "edited" || status === "verified");

/**
 * @param {any} report
 * @param {boolean} hasSound whether the file has a sound track
 * @returns {Words}
 */
export function reasonWords(report, hasSound) {
  const { reason_code: reason, spans } = report;
  if (reason === "pictures-differ" && differsIn(report, "face") && !differsIn(report, "picture")) {
    return FACE_DIFFERS;
  }
  if (isEditedCopy(report)) return EDITED_COPY;
  const couldNotHear = hasSound && report.format > 1 && report.sound === "not-checked";
  const isOnlyFault = report.warnings.length === 1 && spans.every(({ status }) => status === "verified");
  return reason === "partial" && couldNotHear && isOnlyFault ? ONLY_PICTURES_CHECKED : REASONS[reason];
}

/**
 * @param {any} report
 * @param {boolean} hasSound whether the file has a sound track
 * @returns {string} what the headline must add, if anything
 */
export function soundProviso({ verdict, sound }, hasSound) {
  if (verdict === "NOT VERIFIED") return "";
  if (sound === "removed") return "(sound removed)";
  return sound === "not-checked" && hasSound ? "(sound not checked)" : "";
}

/**
 * @param {any} report
 * @returns {string}
 */
export function soundWords({ format, sound, verdict }) {
  if (format === 1) return "Not checked: this older kind of signature does not cover it.";
  return sound === "matches" && verdict !== "VERIFIED"
    ? "It matches where it could be checked."
    : SOUNDS[sound];
}

/**
 * @param {any} report
 * @returns {string}
 */
export function faceWords(report) {
  if (report.format === 1) return "Checked only as part of the whole picture.";
  const has = (/** @type {string} */ status) => report.faces.some((face) => face.status === status);
  const doubts = Object.keys(UNCHECKED_FACES)
    .filter(has)
    .map((status) => UNCHECKED_FACES[status]);
  if (has("differs") || differsIn(report, "face")) {
    return ["A face differs from what was signed. The timeline shows where.", ...doubts].join(" ");
  }
  if (report.faces.length === 0) return "None was signed in detail.";
  const seconds = secondsAllMatch(report.faces);
  const share = `${seconds.toFixed(1)} of ${report.duration.toFixed(1)} seconds`;
  if (doubts.length === 0) return `Checked in detail, and as signed, for ${share}.`;
  return [
    ...doubts,
    ...(seconds >= LEAST_SECONDS_SHOWN ? [`Faces could be checked in full for only ${share}.`] : []),
  ].join(" ");
}

/**
 * @param {{start: number, end: number, status: string}[]} faces they may overlap
 * @returns {number} for how long there are faces, and every one of them matches
 */
function secondsAllMatch(faces) {
  return secondsOf(faces) - secondsOf(faces.filter(({ status }) => status !== "matches"));
}

/**
 * @param {{start: number, end: number}[]} faces
 * @returns {number}
 */
function secondsOf(faces) {
  let seconds = 0;
  let reached = 0;
  for (const { start, end } of faces.toSorted((one, other) => one.start - other.start)) {
    seconds += Math.max(0, end - Math.max(start, reached));
    reached = Math.max(reached, end);
  }
  return seconds;
}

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
