// Ed25519 verification that accepts exactly what libsodium does, so that the page and the CLI agree.

import * as ed from "../vendor/ed25519.js";
import { sha512 } from "../vendor/hashes/sha2.js";

ed.hashes.sha512 = sha512;

const { bytesToHex, concatBytes, hexToBytes } = ed.etc;
const POINT_BYTES = 32;

/**
 * @param {string} keyHex
 * @param {string} messageHex
 * @param {string} signatureHex
 * @returns {boolean}
 */
export function checkSignature(keyHex, messageHex, signatureHex) {
  const [key, message, signature] = [keyHex, messageHex, signatureHex].map(hexToBytes);
  if (key.length !== POINT_BYTES || signature.length !== 2 * POINT_BYTES) return false;
  if (!ed.verify(signature, message, key, { zip215: false })) return false;

  // The library has shown that sB and R + kA differ by a point of small order at most. libsodium wants them
  // equal, which they are just when R + kA has no such part, and it refuses an R of small order.
  const rBytes = signature.subarray(0, POINT_BYTES);
  const r = ed.Point.fromBytes(rBytes);
  const digest = sha512(concatBytes(rBytes, key, message));
  const k = BigInt(`0x${bytesToHex(digest.reverse())}`) % ed.Point.CURVE().n;
  return !r.isSmallOrder() && r.add(ed.Point.fromBytes(key).multiply(k, false)).isTorsionFree();
}
