// What the visitor has given so far, and the view that follows from it.

import { checkVideo } from "./checking.js";
import { byId } from "./dom.js";
import { keyring } from "./keys/keyring.js";
import { showKeys } from "./keys/list.js";
import { say } from "./messages.js";
import { clearRefusals } from "./refusals.js";
import { clearBanner } from "./result/banner.js";
import { showFailure, showNeedsKey, showWorking } from "./result/states.js";
import { showVerdict } from "./result/verdict.js";
import { showBoxes } from "./viewer/boxes.js";
import { closePlayer } from "./viewer/player.js";

/**
 * @typedef {{file: File, name: string, failure?: import("./engine.js").Failure,
 *   sample?: {reference?: Uint8Array}}} Video
 * @typedef {{bytes: Uint8Array, name: string, isInherited?: boolean}} Companion
 * @typedef {{video?: Video, manifest?: Companion, reference?: Companion}} Given
 */

const COMPANIONS = ["manifest", "reference"];

/** @type {Given} */
export const given = {};
/** Counts the times that the visitor started over, so that files still being read are then let go. */
export let round = 0;
/** The check that the page is showing. Aborted as soon as anything that it rests on changes. */
let current = new AbortController();

/**
 * Take down the last result and stop the work towards it.
 * @returns {AbortSignal} for the work that replaces it
 */
function interrupt() {
  current.abort();
  current = new AbortController();
  closePlayer();
  showBoxes([]);
  clearBanner();
  return current.signal;
}

/** @param {Node | string} [subject] what is at hand; nothing shows the front page */
function showView(subject) {
  byId("home").hidden = subject !== undefined;
  byId("work").hidden = subject === undefined;
  byId("video-name").replaceChildren(subject ?? "");
  for (const kind of COMPANIONS) {
    byId(kind).hidden = !given[kind] || Boolean(given.video?.sample);
    byId(`${kind}-name`).replaceChildren(say(`files.${kind}`, { name: given[kind]?.name ?? "" }));
  }
}

export function startOver() {
  round++;
  given.video = given.manifest = given.reference = undefined;
  clearRefusals();
  update();
  byId("home-title").focus();
}

/** While new files are being told apart. */
export function showReading() {
  interrupt();
  clearRefusals();
  showView(given.video?.name ?? say("files.yours"));
  showWorking(startOver);
}

/** Bring the page in line with the video, keys, manifest and reference, and check if there is enough. */
export function update() {
  const { video } = given;
  interrupt();
  showKeys(update);
  showView(video?.name);
  if (!video) return;
  if (video.failure) showFailure(video.failure);
  else if (video.sample || keyring.all.length > 0) check();
  else showNeedsKey(check);
}

async function check() {
  const signal = interrupt();
  try {
    const result = await checkVideo(given, signal, startOver);
    signal.throwIfAborted();
    if (result.droppedManifest) given.manifest = undefined;
    showView(given.video.name);
    showVerdict(result, signal);
  } catch (failure) {
    if (signal.aborted) return;
    if (failure instanceof Error) reportError(failure);
    closePlayer();
    const crash = { cause: "problem.crash", advice: "advice.try-again", values: { error: failure.name } };
    showFailure(failure instanceof Error ? crash : failure);
  }
}

for (const kind of COMPANIONS) {
  byId(`${kind}-remove`).onclick = () => {
    given[kind] = undefined;
    update();
  };
}
byId("restart").onclick = startOver;
