// What players read in an MPEG transport stream and Mediabunny leaves out: video in codecs that it does not
// know, and video that begins later in the file.

const SYNC = 0x47;
const PACKET_BYTES = 188;
// Plain, with a Blu-ray timecode, and with error correction.
const STRIDES = [PACKET_BYTES, 192, 204];
const WINDOW_BYTES = 1 << 20;

/**
 * @param {Uint8Array} bytes
 * @param {number} at the packet's sync byte
 * @returns {boolean} whether the packet begins a piece of video
 */
function beginsVideo(bytes, at) {
  if (!(bytes[at + 1] & 0x40)) return false;
  const payload = at + 4 + (bytes[at + 3] & 0x20 ? 1 + bytes[at + 4] : 0);
  const [a, b, c, streamId] = bytes.subarray(payload, at + PACKET_BYTES);
  return a === 0 && b === 0 && c === 1 && streamId >> 4 === 0xe;
}

/**
 * @param {Blob} file
 * @returns {Promise<import("./mp4.js").Structure>}
 */
export async function transportStructure(file) {
  const videoStreams = new Set();
  let stride;
  for (let position = 0; position + PACKET_BYTES <= file.size;) {
    const bytes = new Uint8Array(await file.slice(position, position + WINDOW_BYTES).arrayBuffer());
    let at = 0;
    while (at + PACKET_BYTES <= bytes.length) {
      if (bytes[at] === SYNC) stride ??= STRIDES.find((step) => bytes[at + step] === SYNC);
      if (bytes[at] !== SYNC || !stride) {
        at++;
        continue;
      }
      if (beginsVideo(bytes, at)) videoStreams.add(((bytes[at + 1] & 0x1f) << 8) | bytes[at + 2]);
      at += stride;
    }
    position += at;
  }
  return { videoTracks: videoStreams.size };
}
