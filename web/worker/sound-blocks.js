// Gather the decoder's short pieces of sound into blocks, because each call into Python has a price.

const BLOCK_SECONDS = 0.25;
// Containers round timestamps. The core decides what a greater step means.
const ROUNDING_SECONDS = 0.002;

/**
 * @typedef {{time: number, rate: number, planes: Float32Array[]}} Piece one plane for each channel
 * @typedef {{time: number, duration: number, rate: number, channels: number, samples: Float32Array}} Block
 *   `samples` holds one channel after another.
 */

/**
 * @param {AsyncIterable<Piece>} pieces
 * @returns {AsyncGenerator<Block>}
 */
export async function* inBlocks(pieces) {
  /** @type {Piece[]} */
  let held = [];
  let length = 0;
  for await (const piece of pieces) {
    if (length && !belongs(piece, held[0], length)) {
      yield joined(held, length);
      [held, length] = [[], 0];
    }
    held.push(piece);
    length += piece.planes[0].length;
  }
  if (length) yield joined(held, length);
}

/**
 * @param {Piece} piece
 * @param {Piece} first of the block
 * @param {number} length of the block so far, in samples
 */
function belongs(piece, first, length) {
  const seconds = length / first.rate;
  const isAlike = piece.rate === first.rate && piece.planes.length === first.planes.length;
  return isAlike && seconds < BLOCK_SECONDS && Math.abs(piece.time - first.time - seconds) < ROUNDING_SECONDS;
}

/**
 * @param {Piece[]} pieces
 * @param {number} length in samples
 * @returns {Block}
 */
function joined(pieces, length) {
  const [{ time, rate, planes }] = pieces;
  const samples = new Float32Array(planes.length * length);
  let at = 0;
  for (const channel of planes.keys()) {
    for (const piece of pieces) {
      samples.set(piece.planes[channel], at);
      at += piece.planes[channel].length;
    }
  }
  return { time, duration: length / rate, rate, channels: planes.length, samples };
}
