// One check, from the request to a result that the newest notices have had their say in.

import { engine } from "./engine.js";
import { keyring } from "./keys/keyring.js";
import { findNamesakes } from "./keys/namesakes.js";
import { noticeTexts, refreshNotices } from "./notices.js";
import { showWorking } from "./result/states.js";
import { settings, SITE } from "./settings.js";
import { openPlayer } from "./viewer/player.js";
import { showTimeline } from "./viewer/timeline.js";

/**
 * @typedef {import("../worker/check.js").Outcome & {video: import("./session.js").Video,
 *   signer?: import("./keys/keyring.js").TrustedKey, namesake?: string,
 *   freshness?: import("./notices.js").Freshness, droppedManifest?: boolean}} Result
 *   `namesake` is the name of another key that the signer's looks like.
 */

/**
 * Rejects with a Failure.
 * @param {import("./session.js").Given} given
 * @param {AbortSignal} signal
 * @param {() => void} onCancel
 * @returns {Promise<Result>}
 */
export async function checkVideo({ video, manifest, reference }, signal, onCancel) {
  const { file, sample } = video;
  // The sample's key is never in the keyring, so it cannot vouch for a visitor's video.
  const keys = sample ? [{ ...settings.samples.key, origin: "sample" }] : keyring.all;
  // With no key, no reference could count, so the host need not hear of the video.
  const mayAskHost = Boolean(!sample && keys.length > 0 && settings.catalog);
  const showProgress = showWorking(onCancel, mayAskHost);
  const request = {
    video: file,
    keyLines: keys.map((key) => key.line),
    notices: sample ? [] : await noticeTexts(),
    manifest: sample ? undefined : manifest?.bytes,
    reference: sample ? sample.reference : reference?.bytes,
    catalog: mayAskHost ? new URL(settings.catalog, SITE).href : undefined,
  };

  let duration = 0;
  /** @param {any} progress */
  function onProgress({ opened, stage, fraction, spans = [] }) {
    if (opened) openPlayer(file, opened);
    else showProgress(stage, fraction);
    duration = opened?.duration ?? duration;
    // A manifest may name a mode in which a verified span says nothing about the pictures.
    if (opened || stage === "pictures") showTimeline({ spans: request.manifest ? [] : spans, duration });
  }
  const ask = (/** @type {object} */ changes) =>
    engine.ask("check", { ...request, ...changes }, { signal, onProgress });
  const run = () => (manifest?.isInherited && !sample ? withOrWithoutManifest(ask) : ask({}));

  // The list is fetched while the video is read. In the rare case that it has grown, the check runs again.
  const refreshing = sample ? undefined : refreshNotices();
  let outcome = await run();
  showProgress("notices");
  const freshness = await refreshing;
  const newest = sample ? [] : await noticeTexts();
  if (newest.join() !== request.notices.join()) {
    request.notices = newest;
    outcome = await run();
  }

  const isNamed = outcome.report.key_name !== null;
  const signer = keys.find((key) => isNamed && key.id === outcome.report.key_id);
  const namesake = signer?.origin === "visitor" ? (await findNamesakes([signer]))[signer.id] : undefined;
  return { ...outcome, video, signer, namesake, freshness };
}

/**
 * A paper manifest from the last video may be meant for this one too, but must not hide another mark.
 * @param {(changes: object) => Promise<import("../worker/check.js").Outcome>} ask
 */
async function withOrWithoutManifest(ask) {
  const outcome = await ask({});
  if (outcome.report.mode === "bound" || outcome.report.verdict !== "NOT VERIFIED") return outcome;
  const without = await ask({ manifest: undefined });
  return without.report.reason_code === "no-mark"
    ? { ...outcome, sought: without.sought }
    : { ...without, droppedManifest: true };
}
