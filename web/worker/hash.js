// A file's SHA-256. WebCrypto would need the whole file in memory.

import { sha256 } from "../vendor/hashes/sha2.js";
import { bytesToHex } from "../vendor/hashes/utils.js";

const CHUNK_BYTES = 4 << 20;

/**
 * @param {Blob} file
 * @param {import("./check.js").Job} job
 * @returns {Promise<string>}
 */
export async function hashFile(file, { signal, onProgress }) {
  const hash = sha256.create();
  for (let position = 0; position < file.size; position += CHUNK_BYTES) {
    signal.throwIfAborted();
    onProgress({ stage: "file", fraction: position / file.size });
    hash.update(new Uint8Array(await file.slice(position, position + CHUNK_BYTES).arrayBuffer()));
  }
  return bytesToHex(hash.digest());
}
