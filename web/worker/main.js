// The worker's entry. Requests run one at a time, so Python never runs while a picture is being copied in.

import { checkVideo } from "./check.js";
import { Problem } from "./problem.js";
import { startPython } from "./python.js";
import { isReference, mayBeText } from "./sniff.js";
import { Video } from "./video.js";

const python = startPython();

/**
 * Say what a file is, and read it if it holds keys, a manifest or a reference.
 * @param {any} bridge
 * @param {{file: File, maxTextBytes: number}} request
 * @returns {Promise<import("../page/engine.js").Identified>}
 */
async function identify(bridge, { file, maxTextBytes }) {
  const name = bridge.displayable(file.name);
  const asReference = await isReference(bridge, file);
  if (!asReference && !(await mayBeText(file))) {
    return { kind: "video", name, failure: await whyNotVideo(bridge, file) };
  }
  // One byte more than the limit is enough for the parsers to refuse the file.
  const limit = asReference ? bridge.REFERENCE_READ_BYTES : maxTextBytes + 1;
  const bytes = new Uint8Array(await file.slice(0, limit).arrayBuffer());
  try {
    if (!asReference) return { ...JSON.parse(bridge.read_text(bytes, file.name)), name, bytes };
    bridge.check_reference(bytes);
    return { kind: "reference", name, bytes };
  } catch (error) {
    const failure = describe(bridge, error);
    if (failure.fatal) throw error;
    return { kind: "unusable", name, failure };
  }
}

/**
 * Asked at once, so that nobody is sent to find a key for a file that cannot be checked.
 * @param {any} bridge
 * @param {File} file
 */
async function whyNotVideo(bridge, file) {
  const video = new Video(file);
  try {
    return await video.recognise();
  } catch (error) {
    return describe(bridge, error);
  } finally {
    video.close();
  }
}

/**
 * @param {any} bridge
 * @param {any} error
 * @returns {import("../page/engine.js").Failure}
 */
function describe(bridge, error) {
  if (error instanceof Problem)
    return { cause: bridge.displayable(error.message), advice: bridge.displayable(error.advice) };
  if (["NotReadableError", "NotFoundError"].includes(error?.name)) {
    return {
      cause: "The file could not be read.",
      advice: "It may have been moved or changed. Choose it again.",
    };
  }
  const ours = error?.name === "PythonError" && JSON.parse(bridge.last_problem());
  if (ours) return ours;
  console.error(error);
  return {
    cause: `The checker stopped unexpectedly (${error?.type ?? error?.name}).`,
    advice: "Try again, or use `phasesign verify`. This says nothing about the video.",
    fatal: true,
  };
}

const HANDLERS = { identify, check: checkVideo };

/** @type {Map<number, AbortController>} */
const running = new Map();

/**
 * @param {{id: number, action: keyof HANDLERS, request: any}} message
 * @param {AbortSignal} signal
 */
async function answer({ id, action, request }, signal) {
  const bridge = await python;
  try {
    signal.throwIfAborted();
    const onProgress = (/** @type {unknown} */ progress) => postMessage({ id, progress });
    postMessage({ id, value: await HANDLERS[action](bridge, request, { signal, onProgress }) });
  } catch (error) {
    if (!signal.aborted) postMessage({ id, failure: describe(bridge, error) });
  } finally {
    running.delete(id);
  }
}

let queue = python.then(
  () => postMessage({ ready: true }),
  (error) => reportError(error),
);

onmessage = ({ data }) => {
  if (data.action === "cancel") {
    running.get(data.id)?.abort();
    return;
  }
  const controller = new AbortController();
  running.set(data.id, controller);
  queue = queue.then(() => answer(data, controller.signal)).catch(reportError);
};
