// What players read in a Matroska or WebM file and Mediabunny leaves out: disabled video tracks, a crop, and
// damage that it passes over in silence.

/** @typedef {{id: number, start: number, end: number}} Element `end` is Infinity if the size is unstated */

const SEGMENT = 0x18538067;
const INFO = 0x1549a966;
const TIMESTAMP_SCALE = 0x2ad7b1;
const TRACKS = 0x1654ae6b;
const TRACK_ENTRY = 0xae;
const TRACK_TYPE = 0x83;
const TRACK_VIDEO = 0xe0;
// Left, right, top and bottom.
const CROP_EDGES = [0x54cc, 0x54dd, 0x54bb, 0x54aa];
const CLUSTER = 0x1f43b675;
const CLUSTER_TIME = 0xe7;
const SIMPLE_BLOCK = 0xa3;
const VIDEO = 1;
const ENTERED = [SEGMENT, INFO, TRACKS, TRACK_ENTRY, TRACK_VIDEO, CLUSTER];
// All else that may stand in a segment or a cluster. Anything unknown there is damage.
const PASSED = [
  0x1a45dfa3, 0x114d9b74, 0x1c53bb6b, 0x1941a469, 0x1043a770, 0x1254c367, 0x5854, 0xa7, 0xab, 0xa0, 0xaf,
  0xec, 0xbf,
];
const KNOWN = new Set([SEGMENT, INFO, TRACKS, CLUSTER, ...PASSED, CLUSTER_TIME, SIMPLE_BLOCK]);

const LONGEST_HEADER = 12;
const LONGEST_NUMBER = 8;
// The walk visits every block, so headers are read through a window, not one at a time.
const WINDOW_BYTES = 1 << 20;

/** @param {Iterable<number>} digits most significant first */
const join = (digits) => [...digits].reduce((sum, digit) => sum * 256 + digit, 0);

/** @param {number} first byte of a variable-length number */
const lengthOf = (first) => Math.clz32(first) - 23;

/**
 * @param {Uint8Array} bytes
 * @param {number} position of `bytes` in the file
 * @returns {Element | undefined}
 */
function parseHeader(bytes, position) {
  const idLength = lengthOf(bytes[0]);
  const sizeLength = lengthOf(bytes[idLength]);
  if (idLength > 4 || sizeLength > 8 || idLength + sizeLength > bytes.length) return undefined;
  const [first, ...rest] = bytes.subarray(idLength, idLength + sizeLength);
  const mask = 0xff >> sizeLength;
  const isUnstated = (first & mask) === mask && rest.every((digit) => digit === 0xff);
  const start = position + idLength + sizeLength;
  const end = isUnstated ? Infinity : start + join([first & mask, ...rest]);
  return { id: join(bytes.subarray(0, idLength)), start, end };
}

/**
 * @param {Blob} file
 * @returns {Promise<import("./mp4.js").Structure>}
 */
export async function matroskaStructure(file) {
  let window = new Uint8Array();
  let windowStart = 0;
  let videoTracks = 0;
  let segmentEnd = Infinity;
  let headersEnd = 0;
  let secondsPerTick = 0.001;
  let clusterTicks = 0;
  let blockTicks = 0;
  const crop = CROP_EDGES.map(() => 0);
  const result = (/** @type {number | undefined} */ brokenAfter) => ({
    videoTracks,
    brokenAfter,
    hiddenPixels: [crop[0] + crop[1], crop[2] + crop[3]],
  });

  for (let position = 0; position < Math.min(file.size, segmentEnd);) {
    if (position + LONGEST_HEADER + LONGEST_NUMBER > windowStart + window.length) {
      window = new Uint8Array(await file.slice(position, position + WINDOW_BYTES).arrayBuffer());
      windowStart = position;
    }
    const element = parseHeader(window.subarray(position - windowStart), position);
    if (!element && position + LONGEST_HEADER > file.size) break;
    const isEntered = ENTERED.includes(element?.id);
    const isSound = element && (KNOWN.has(element.id) || position < headersEnd);
    if (!isSound || (!isEntered && element.end > segmentEnd)) {
      return result((clusterTicks + blockTicks) * secondsPerTick);
    }

    const { id, start, end } = element;
    const body = window.subarray(start - windowStart, Math.min(end, start + LONGEST_NUMBER) - windowStart);
    const edge = CROP_EDGES.indexOf(id);
    if (id === SEGMENT) segmentEnd = end;
    else if (edge >= 0) crop[edge] = Math.max(crop[edge], join(body));
    else if (id === INFO || id === TRACKS) headersEnd = end;
    else if (id === TIMESTAMP_SCALE) secondsPerTick = join(body) / 1e9;
    else if (id === TRACK_TYPE && join(body) === VIDEO) videoTracks++;
    else if (id === CLUSTER_TIME) [clusterTicks, blockTicks] = [join(body), 0];
    // After a track number of one byte comes a signed 16-bit offset from the cluster's time.
    else if (id === SIMPLE_BLOCK) blockTicks = (join(body.subarray(1, 3)) << 16) >> 16;
    position = isEntered ? start : end;
  }
  // A live recording states no size, and may stop anywhere.
  const isCutOff = segmentEnd !== Infinity && segmentEnd > file.size;
  return result(isCutOff ? Infinity : undefined);
}
