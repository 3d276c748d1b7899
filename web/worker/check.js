// Feed one video to verifier_core. The browser decodes ahead on its own threads while Python works.

import { searchCatalog } from "./catalog.js";
import { losesColours } from "./colours.js";
import { hashFile } from "./hash.js";
import { PixelCopier } from "./pixels.js";
import { UNREADABLE } from "./playback.js";
import { Problem } from "./problem.js";
import { checkSignature } from "./signature.js";
import { SoundFeed } from "./sound-feed.js";
import { Video } from "./video.js";

const PROGRESS_INTERVAL_MS = 200;
// Not RGBA, which browsers also use for opaque pictures.
const ALPHA_FORMAT = /^I4..A/;

/**
 * @typedef {{x: number, y: number, width: number, height: number}} Region in shares of the picture
 * @typedef {{start: number, end: number, status: string, differs: string[], regions: Region[]}} Span
 * @typedef {{start: number, duration: number, playersDiffer: boolean}} Opened
 * @typedef {"pictures" | "file" | "catalog" | "comparison"} Stage
 * @typedef {{opened: Opened} | {stage: Stage, fraction?: number, spans?: Span[]}} Progress
 * @typedef {{video: File, keyLines: string[], notices: string[], manifest?: Uint8Array, reference?: Uint8Array,
 *   catalog?: string}} Request `notices` are the texts of files, and `catalog` is the address of its folder.
 * @typedef {{wasGiven: boolean, lookup: import("./catalog.js").Lookup, found: number, damaged: number}} Sought
 *   How the search for a reference went. The counts are of the catalog's references.
 * @typedef {{report: any, json: string, hasSound: boolean, sought: Sought}} Outcome
 *   The report made safe to show, with each warning as a Phrase, and as the CLI prints it.
 * @typedef {{signal: AbortSignal, onProgress: (progress: Progress) => void}} Job
 */

/**
 * @param {any} bridge
 * @param {Request} request
 * @param {Job} job
 * @returns {Promise<Outcome>}
 */
export async function checkVideo(bridge, request, job) {
  const seeksReference = Boolean(request.reference || request.catalog);
  const [keys, notices] = [request.keyLines, request.notices].map((texts) => JSON.stringify(texts));
  const check = bridge.Check(keys, notices, request.manifest, checkSignature, seeksReference);
  const video = new Video(request.video);
  try {
    await video.open(bridge);
    bridge.check_limits(video.width, video.height, video.duration);
    await video.chooseDecoder();
    const { start, duration, playersDiffer } = video;
    job.onProgress({ opened: { start, duration, playersDiffer } });
    if (video.hasExtraTrack) check.mark_extra_video_track();
    if (video.hasAlpha) check.mark_transparency();
    check.mark_crop(...video.hiddenPixels);
    for (const hash of await video.soundtrack.furtherHashes(job.signal)) check.mark_further_sound_track(hash);

    check.expect_sound();
    const lostColours = await feedVideo(bridge, check, video, job.signal, (fraction) => {
      // A comparison may overturn any span of the first pass, so those are not shown.
      job.onProgress({ stage: "pictures", fraction, spans: seeksReference ? [] : JSON.parse(check.spans()) });
    });
    if (video.droppedSamples) check.mark_unreadable();
    const hash = check.wants_file_hash() ? await hashFile(request.video, job) : undefined;
    const first = JSON.parse(check.finish(hash));
    const outcome = await withReference(bridge, check, first, request, job);
    const { spans, changes, notice_date: isVoid } = outcome.report;
    // The mismatch may be the browser's doing, so it says nothing about the file.
    if (lostColours && !isVoid && (spans.some(mayBeDueToColours) || changes.includes("regraded"))) {
      throw new Problem("problem.colours", "advice.other-tool");
    }
    return { ...outcome, hasSound: video.soundtrack.count > 0 };
  } finally {
    video.close();
    check.destroy();
  }
}

/** @param {Span} span */
const mayBeDueToColours = ({ status, differs }) =>
  ["damaged", "changed"].includes(status) || (status === "altered" && differs.join() !== "sound");

/**
 * The catalog is asked only if the visitor gave no reference that fits.
 * @param {any} bridge
 * @param {any} check a bridge.Check that has finished
 * @param {{report: any, json: string}} first its result
 * @param {Request} request
 * @param {Job} job
 * @returns {Promise<Omit<Outcome, "hasSound">>}
 */
async function withReference(bridge, check, first, { video, reference, catalog }, job) {
  let result = reference ? await compare(bridge, check.compare_with(reference), video, job) : first;
  const lookup = catalog && !result.report.reference ? await searchCatalog(check, catalog, job) : "not-asked";
  const { found_references: found, damaged_references: damaged } = check;
  if (found) result = await compare(bridge, check.compare_with_found(), video, job);
  return { ...result, sought: { wasGiven: Boolean(reference), lookup, found, damaged } };
}

/**
 * @param {any} bridge
 * @param {any} comparison a bridge.Comparison, which this destroys
 * @param {File} file
 * @param {Job} job
 * @returns {Promise<{report: any, json: string}>}
 */
async function compare(bridge, comparison, file, { signal, onProgress }) {
  const video = new Video(file);
  try {
    if (comparison.wants_video) {
      await video.open(bridge);
      await video.chooseDecoder();
      await feedVideo(bridge, comparison, video, signal, (fraction) =>
        onProgress({ stage: "comparison", fraction }),
      );
    }
    return JSON.parse(comparison.finish());
  } finally {
    video.close();
    comparison.destroy();
  }
}

/**
 * @param {any} bridge
 * @param {any} check a bridge.Check or a bridge.Comparison
 * @param {Video} video
 * @param {AbortSignal} signal
 * @param {(fraction: number) => void} onFraction
 * @returns {Promise<boolean>} whether the browser's conversion may have changed the pictures
 */
async function feedVideo(bridge, check, video, signal, onFraction) {
  const sound = new SoundFeed(check, video.soundtrack, signal);
  try {
    const lostColours = await feedPictures(bridge, check, video, sound, signal, onFraction);
    await sound.runAheadOf(Infinity);
    return lostColours;
  } finally {
    await sound.close();
  }
}

/**
 * @param {any} bridge
 * @param {any} check
 * @param {Video} video
 * @param {SoundFeed} sound
 * @param {AbortSignal} signal
 * @param {(fraction: number) => void} onFraction
 * @returns {Promise<boolean>} as for feedVideo
 */
async function feedPictures(bridge, check, video, sound, signal, onFraction) {
  const copier = new PixelCopier(video.colorSpace, bridge, check);
  let lostColours = false;
  let lastReport = -Infinity;
  for await (const picture of video.pictures()) {
    if (picture === UNREADABLE) {
      signal.throwIfAborted();
      check.mark_unreadable();
      continue;
    }
    const layout = await copier.copy(picture.frame).finally(() => picture.frame.close());
    await sound.runAheadOf(picture.time);
    signal.throwIfAborted();
    if (layout) {
      if (ALPHA_FORMAT.test(layout.format)) check.mark_transparency();
      lostColours ||= losesColours(layout, video.colorSpace);
      check.feed(JSON.stringify({ ...layout, ...video.display }), picture.time, picture.duration);
    } else check.feed_shrunk(JSON.stringify(video.display), picture.time, picture.duration);
    if (performance.now() - lastReport > PROGRESS_INTERVAL_MS) {
      lastReport = performance.now();
      onFraction(Math.min(1, (picture.time - video.start) / video.duration || 0));
    }
  }
  return lostColours;
}
