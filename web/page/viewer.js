// The player, and the changes and the timeline beneath it.

import { showBoxes } from "./boxes.js";
import { byId, element, icon } from "./dom.js";
import { changeWords } from "./reference-wording.js";
import { clock, statusWords } from "./wording.js";

/** @typedef {import("../worker/check.js").Span} Span */

// Spans with the same finding that lie closer than this are shown as one stretch.
const JOIN_SECONDS = 0.05;
// A player asked for the very instant of a boundary may show the frame before it.
const SEEK_NUDGE_SECONDS = 0.02;
const PLAYERS_DIFFER =
  "No preview: this file has extra video tracks or hidden edits, so a player might not play what was checked.";

const player = byId("player");
const track = byId("track");
const playhead = element("span", { className: "playhead" });
let start = 0;
let duration = 0;
let drawn = "";

/** @param {Span} span */
const hasBoxes = (span) => span.regions.length > 0;

/**
 * @param {Span[]} spans
 * @returns {Span[]}
 */
function stretchesOf(spans) {
  const stretches = [];
  for (const span of spans) {
    const last = stretches.at(-1);
    const isAlike =
      last?.status === span.status &&
      last.differs.join() === span.differs.join() &&
      hasBoxes(last) === hasBoxes(span);
    if (isAlike && span.start - last.end < JOIN_SECONDS) last.end = span.end;
    else stretches.push({ ...span });
  }
  return stretches;
}

/** @param {number} seconds */
const percent = (seconds) => `${Math.min(100, Math.max(0, (100 * seconds) / duration))}%`;

/** @param {number} seconds from the first frame */
function seek(seconds) {
  if (!player.hidden) player.currentTime = start + seconds;
}

/** @param {string} why */
function withholdPlayer(why) {
  player.hidden = playhead.hidden = byId("boxes-hint").hidden = true;
  Object.assign(byId("no-player"), { hidden: false, textContent: why });
}

/**
 * @param {File} file
 * @param {import("../worker/check.js").Opened} opened
 */
export function openViewer(file, opened) {
  closeViewer();
  start = Math.max(opened.start, 0);
  player.hidden = playhead.hidden = byId("viewer").hidden = false;
  byId("no-player").hidden = true;
  playhead.style.left = "0";
  if (opened.playersDiffer) withholdPlayer(PLAYERS_DIFFER);
  // Retyped, so that the address could never be opened as a document.
  else player.src = URL.createObjectURL(file.slice(0, file.size, "video/mp4"));
  duration = opened.duration;
  showSpans([], true);
}

export function closeViewer() {
  byId("viewer").hidden = byId("changes").hidden = true;
  drawn = "";
  showBoxes([], 0);
  if (!player.src) return;
  URL.revokeObjectURL(player.src);
  player.removeAttribute("src");
  player.load();
}

/**
 * @param {Span[]} spans
 * @param {boolean} picturesChecked
 * @param {number} [finalDuration] given once the check is over
 */
export function showSpans(spans, picturesChecked, finalDuration) {
  duration = finalDuration ?? duration;
  const content = JSON.stringify([spans, picturesChecked, finalDuration]);
  if (content === drawn) return;
  drawn = content;

  const blocks = [];
  const rows = [];
  for (const stretch of stretchesOf(spans)) {
    const words = statusWords(stretch, picturesChecked);
    const isPoint = stretch.end === stretch.start;
    const block = element(
      "span",
      { className: `block ${words.tone}`, title: `${words.title}: ${words.text}` },
      icon(words.icon),
    );
    block.dataset.status = stretch.status;
    block.classList.toggle("point", isPoint);
    block.style.left = percent(stretch.start);
    if (!isPoint) block.style.width = percent(stretch.end - stretch.start);
    blocks.push(block);

    const row = element(
      "button",
      { type: "button", className: words.tone, onclick: () => seek(stretch.start + SEEK_NUDGE_SECONDS) },
      element("span", { className: "badge" }, icon(words.icon)),
      element("span", { className: "what" }, element("strong", {}, words.title), " ", words.text),
      element(
        "span",
        { className: "when" },
        isPoint ? clock(stretch.start) : `${clock(stretch.start)}–${clock(stretch.end)}`,
      ),
    );
    row.dataset.status = stretch.status;
    rows.push(element("li", {}, row));
  }
  track.replaceChildren(...blocks, playhead);
  byId("stretches").replaceChildren(...rows);
  byId("track-end").textContent = clock(duration);
}

/** @param {any} report */
export function showChanges(report) {
  const lines = changeWords(report);
  byId("changes").hidden = lines.length === 0;
  byId("changes-title").textContent = report.reference ? "What was changed" : "What may have been changed";
  byId("change-list").replaceChildren(
    ...lines.map((line) => element("li", {}, icon("pencil"), element("span", {}, line))),
  );
  byId("boxes-hint").hidden = player.hidden || !report.spans.some(hasBoxes);
  showBoxes(report.spans, start);
}

track.onclick = (/** @type {MouseEvent} */ event) => {
  const { left, width } = track.getBoundingClientRect();
  seek(((event.clientX - left) / width) * duration);
};
player.ontimeupdate = () => (playhead.style.left = percent(player.currentTime - start));
player.onerror = () => withholdPlayer("No preview: this browser can check this file but cannot play it.");
