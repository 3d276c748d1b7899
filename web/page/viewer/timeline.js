// The timeline: a lane for the picture, a lane for the sound, and the same as a list.

import { button, byId, element, icon } from "../dom.js";
import { clock, joined, plain, say } from "../messages.js";
import { PICTURE_LOOKS, pictureState, SOUND_LOOKS, soundState } from "../result/lanes.js";
import { follow, playStretch, position } from "./player.js";

/** @typedef {{start: number, end: number, status: string, picture: string, sound: string}} Stretch */

// Spans with the same finding that lie closer than this are shown as one stretch.
const JOIN_SECONDS = 0.05;

const LANES = {
  picture: { looks: PICTURE_LOOKS, words: (/** @type {string} */ state) => say(`status.${state}.text`) },
  sound: { looks: SOUND_LOOKS, words: (/** @type {string} */ state) => say(`heard.${state}`) },
};

let duration = 0;
let drawn = "";

/** @param {number} seconds */
const percent = (seconds) => `${Math.min(100, Math.max(0, (100 * seconds) / duration))}%`;

/**
 * @param {Stretch[]} spans
 * @param {...string} fields in which neighbours must agree
 * @returns {Stretch[]}
 */
function merged(spans, ...fields) {
  const stretches = [];
  for (const span of spans) {
    const last = stretches.at(-1);
    const isAlike = last && fields.every((field) => last[field] === span[field]);
    if (isAlike && span.start - last.end < JOIN_SECONDS) last.end = span.end;
    else stretches.push({ ...span });
  }
  return stretches;
}

/**
 * @param {Stretch} stretch
 * @param {keyof LANES} lane
 */
function block(stretch, lane) {
  const state = stretch[lane];
  const { tone, icon: symbol } = LANES[lane].looks[state];
  const title = plain(LANES[lane].words(state));
  const node = element(
    "span",
    { className: `block ${tone}`, title, onclick: () => playStretch(stretch) },
    icon(symbol),
  );
  node.dataset.state = state;
  node.style.left = percent(stretch.start);
  if (stretch.end > stretch.start) node.style.width = percent(stretch.end - stretch.start);
  else node.classList.add("point");
  return node;
}

/**
 * @param {Stretch} stretch
 * @param {boolean} isFinal whether the sound has been judged
 */
function row(stretch, isFinal) {
  const { start, end, status, picture, sound } = stretch;
  // Altered sound makes the stretch altered, whatever its picture.
  const state = sound === "differs" && PICTURE_LOOKS[picture].tone !== "bad" ? "altered" : picture;
  const { tone, icon: symbol } = PICTURE_LOOKS[state];
  const saysSound =
    end > start && (sound === "differs" || (isFinal && (sound !== "not-checked" || picture === "verified")));
  const words = joined([LANES.picture.words(picture), saysSound && LANES.sound.words(sound)]);
  const node = button(
    element("span", { className: "badge" }, icon(symbol)),
    () => playStretch(stretch),
    tone,
  );
  node.append(
    element("span", { className: "what" }, element("strong", {}, say(`status.${state}`)), " ", words),
    element(
      "span",
      { className: "when", dir: "ltr" },
      end > start ? `${clock(start)}–${clock(end)}` : clock(start),
    ),
  );
  node.dataset.status = status;
  return element("li", {}, node);
}

/** @param {any} report while a check is running, only the spans so far and the duration */
export function showTimeline(report) {
  const isFinal = "verdict" in report;
  const spans = report.spans.map((span) => ({
    ...span,
    picture: pictureState(span, report),
    sound: soundState(span, report),
  }));
  const content = JSON.stringify([spans, report.duration, isFinal, document.documentElement.lang]);
  if (content === drawn) return;
  [drawn, duration] = [content, report.duration];

  const heard = spans.filter(({ start, end, sound }) => end > start && (isFinal || sound === "differs"));
  byId("picture-lane").replaceChildren(...merged(spans, "picture").map((each) => block(each, "picture")));
  byId("sound-lane").replaceChildren(...merged(heard, "sound").map((each) => block(each, "sound")));
  byId("stretches").replaceChildren(
    ...merged(spans, "status", "picture", "sound").map((each) => row(each, isFinal)),
  );
  byId("track-end").textContent = clock(duration);
}

follow(() => (byId("playhead").style.left = percent(position())));
