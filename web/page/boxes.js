// Boxes on the player, round what was added. The drawing is fitted into the player just as the picture is.

import { byId, svgElement } from "./dom.js";

/** @typedef {import("../worker/check.js").Span} Span */

const player = byId("player");
const drawing = byId("boxes");
/** @type {Span[]} */
let spans = [];
let start = 0;
/** @type {Span | undefined} */
let drawn;
let nextFrame = 0;

/**
 * @param {Span[]} timeline
 * @param {number} firstFrame its time on the player's clock
 */
export function showBoxes(timeline, firstFrame) {
  [spans, start] = [timeline, firstFrame];
  redraw();
}

/** @returns {Span | undefined} */
function spanAtPlayhead() {
  // The first and last pictures stay on the screen while sound plays before or after them.
  const time = Math.max(0, player.currentTime - start);
  return spans.find((span) => time < span.end) ?? spans.at(-1);
}

function redraw() {
  // These are as displayed, with rotation and non-square pixels applied.
  const { videoWidth, videoHeight } = player;
  drawn = spanAtPlayhead();
  drawing.setAttribute("viewBox", `0 0 ${videoWidth} ${videoHeight}`);
  const boxes = (drawn?.regions ?? []).map(({ x, y, width, height }) => ({
    x: x * videoWidth,
    y: y * videoHeight,
    width: width * videoWidth,
    height: height * videoHeight,
  }));
  const outlines = (/** @type {string} */ kind) =>
    boxes.map((box) => svgElement("rect", { ...box, class: kind }));
  drawing.replaceChildren(...outlines("halo"), ...outlines("box"));
}

/** `timeupdate` comes only a few times a second. */
function follow() {
  cancelAnimationFrame(nextFrame);
  if (spanAtPlayhead() !== drawn) redraw();
  if (!player.paused && spans.length > 0) nextFrame = requestAnimationFrame(follow);
}

for (const event of ["loadedmetadata", "resize"]) player.addEventListener(event, redraw);
for (const event of ["play", "seeking", "timeupdate"]) player.addEventListener(event, follow);
