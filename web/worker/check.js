// Feed one video to verifier_core. The browser decodes ahead on its own threads while Python works.

import { sha256 } from "../vendor/hashes/sha2.js";
import { bytesToHex } from "../vendor/hashes/utils.js";
import { copyPixels, losesColours } from "./pixels.js";
import { Problem, USE_ANOTHER_TOOL } from "./problem.js";
import { checkSignature } from "./signature.js";
import { SoundFeed } from "./sound-feed.js";
import { UNREADABLE, Video } from "./video.js";

const PROGRESS_INTERVAL_MS = 100;
// Not RGBA, which browsers also use for opaque pictures.
const ALPHA_FORMAT = /^I4..A/;
const HASH_CHUNK_BYTES = 4 << 20;

/**
 * @typedef {{start: number, end: number, status: string, differs: string[]}} Span
 * @typedef {{start: number, duration: number, playersDiffer: boolean}} Opened
 * @typedef {{opened: Opened} | {stage: "pictures" | "file", fraction: number, spans?: Span[]}} Progress
 * @typedef {{video: File, keyLines: string[], manifest?: Uint8Array}} Request
 * @typedef {{report: any, json: string, hasSound: boolean}} Outcome
 *   The report made safe to show, and as the CLI prints it.
 * @typedef {{signal: AbortSignal, onProgress: (progress: Progress) => void}} Job
 */

/**
 * @param {any} bridge
 * @param {Request} request
 * @param {Job} job
 * @returns {Promise<Outcome>}
 */
export async function checkVideo(bridge, request, job) {
  const check = bridge.Check(JSON.stringify(request.keyLines), request.manifest, checkSignature);
  const video = new Video(request.video);
  const sound = new SoundFeed(check, video.soundtrack, job.signal);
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

    const lostColours = await feedPictures(bridge, check, video, sound, job);
    await sound.runAheadOf(Infinity);
    if (video.droppedSamples) check.mark_unreadable();
    const hash = check.wants_file_hash() ? await hashFile(request.video, job) : undefined;
    const outcome = JSON.parse(check.finish(hash));
    // The mismatch may be the browser's doing, so it says nothing about the file.
    if (lostColours && outcome.report.spans.some(mayBeDueToColours)) {
      throw new Problem(
        "This browser changes the colours of HDR or full-range video before the page can compare them.",
        USE_ANOTHER_TOOL,
      );
    }
    return { ...outcome, hasSound: video.soundtrack.count > 0 };
  } finally {
    await sound.close();
    video.close();
    check.destroy();
  }
}

/** @param {Span} span */
const mayBeDueToColours = ({ status, differs }) =>
  status === "damaged" || (status === "altered" && differs.join() !== "sound");

/**
 * @param {any} bridge
 * @param {any} check
 * @param {Video} video
 * @param {SoundFeed} sound
 * @param {Job} job
 * @returns {Promise<boolean>} whether the browser's conversion may have changed the pictures
 */
async function feedPictures(bridge, check, video, sound, { signal, onProgress }) {
  let lostColours = false;
  let lastReport = -Infinity;
  for await (const picture of video.pictures()) {
    if (picture === UNREADABLE) {
      signal.throwIfAborted();
      check.mark_unreadable();
      continue;
    }
    const layout = await copyPixels(picture.frame, video.colorSpace, bridge, check).finally(() =>
      picture.frame.close(),
    );
    await sound.runAheadOf(picture.time);
    signal.throwIfAborted();
    if (ALPHA_FORMAT.test(layout.format)) check.mark_transparency();
    lostColours ||= losesColours(layout, video.colorSpace);
    check.feed(JSON.stringify({ ...layout, ...video.display }), picture.time, picture.duration);
    if (performance.now() - lastReport > PROGRESS_INTERVAL_MS) {
      lastReport = performance.now();
      const fraction = Math.min(1, (picture.time - video.start) / video.duration || 0);
      onProgress({ stage: "pictures", fraction, spans: JSON.parse(check.spans()) });
    }
  }
  return lostColours;
}

/**
 * WebCrypto would need the whole file in memory.
 * @param {Blob} file
 * @param {Job} job
 * @returns {Promise<string>}
 */
async function hashFile(file, { signal, onProgress }) {
  const hash = sha256.create();
  for (let position = 0; position < file.size; position += HASH_CHUNK_BYTES) {
    signal.throwIfAborted();
    onProgress({ stage: "file", fraction: position / file.size });
    hash.update(new Uint8Array(await file.slice(position, position + HASH_CHUNK_BYTES).arrayBuffer()));
  }
  return bytesToHex(hash.digest());
}
