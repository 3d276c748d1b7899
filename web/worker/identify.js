// Say what a file is, and read it if it holds keys, notices, a manifest or a reference.

import { describeFailure } from "./failure.js";
import { checkSignature } from "./signature.js";
import { isReference, mayBeText } from "./sniff.js";
import { Video } from "./video.js";

/**
 * @param {any} bridge
 * @param {{file: File}} request
 * @returns {Promise<import("../page/engine.js").Identified>}
 */
export async function identify(bridge, { file }) {
  const name = bridge.displayable(file.name);
  const asReference = await isReference(bridge, file);
  if (!asReference && !(await mayBeText(file))) {
    return { kind: "video", name, failure: await whyNotVideo(bridge, file) };
  }
  const limit = asReference ? bridge.REFERENCE_READ_BYTES : bridge.TEXT_READ_BYTES;
  const bytes = new Uint8Array(await file.slice(0, limit).arrayBuffer());
  try {
    if (!asReference)
      return { ...JSON.parse(bridge.read_text(bytes, file.name, checkSignature)), name, bytes };
    bridge.check_reference(bytes);
    return { kind: "reference", name, bytes };
  } catch (error) {
    const failure = describeFailure(bridge, error);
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
    return describeFailure(bridge, error);
  } finally {
    video.close();
  }
}
