// What players read in an MP4 or MOV file and Mediabunny leaves out: whole edit lists, a crop, a cut-off end.

import { Problem, USE_ANOTHER_TOOL } from "./problem.js";

/**
 * @typedef {{type: string, start: number, end: number}} Box the offsets are those of its content
 * @typedef {{from: number, to: number, at: number}} Edit
 *   Play the track's timestamps `from` to `to`, starting at the time `at`. All are in seconds.
 * @typedef {{videoTracks: number, brokenAfter?: number, edits?: Edit[], hiddenPixels?: number[]}} Structure
 *   `brokenAfter` is the time in seconds after which the file is damaged: Infinity for a cut-off end.
 *   `hiddenPixels` are the columns and rows that players are told to crop away.
 */

const LONGEST_HEADER = 16;
const LONGEST_INDEX = 1 << 20;
const EMPTY_EDIT = -1;
const NORMAL_RATE = 0x10000;
// Each edit restarts the decoder. Editors write a few dozen at most.
const MAX_EDITS = 1000;
const LONGEST_EDIT_ENTRY = 20;
const SIZE_IN_ENTRY = 24;
const BOXES_IN_ENTRY = 78;
const APERTURE_BYTES = 32;

/**
 * @param {Blob} file
 * @param {number} start
 * @param {number} length
 */
async function read(file, start, length) {
  return new DataView(await file.slice(start, start + length).arrayBuffer());
}

/**
 * @param {DataView} view
 * @param {number} offset
 */
function fourCharacters(view, offset) {
  return String.fromCharCode(...new Uint8Array(view.buffer, offset, 4));
}

/**
 * @param {Blob} file
 * @param {{start: number, end: number}} parent
 * @returns {Promise<Box[]>}
 */
async function children(file, parent) {
  const boxes = [];
  for (let position = parent.start; position + 8 <= Math.min(parent.end, file.size);) {
    const header = await read(file, position, LONGEST_HEADER);
    const isLarge = header.getUint32(0) === 1 && header.byteLength === LONGEST_HEADER;
    const size = isLarge ? Number(header.getBigUint64(8)) : header.getUint32(0) || parent.end - position;
    const start = position + (isLarge ? LONGEST_HEADER : 8);
    if (position + size < start) break;
    position += size;
    boxes.push({ type: fourCharacters(header, 4), start, end: position });
  }
  return boxes;
}

/**
 * @param {Blob} file
 * @param {Box | undefined} box
 * @param {...string} path
 * @returns {Promise<Box | undefined>}
 */
async function find(file, box, ...path) {
  for (const type of path) box = box && (await children(file, box)).findLast((child) => child.type === type);
  return box;
}

/**
 * @param {Blob} file
 * @param {Box} header an mvhd or mdhd box
 */
async function timescale(file, header) {
  const view = await read(file, header.start, 24);
  return view.getUint32(view.getUint8(0) === 1 ? 20 : 12);
}

/**
 * @param {Blob} file
 * @param {Box} movie
 * @param {Box} track
 * @returns {Promise<Edit[] | undefined>}
 */
async function readEdits(file, movie, track) {
  const list = await find(file, track, "edts", "elst");
  if (!list) return undefined;
  const movieScale = await timescale(file, await find(file, movie, "mvhd"));
  const mediaScale = await timescale(file, await find(file, track, "mdia", "mdhd"));
  const view = await read(file, list.start, 8 + MAX_EDITS * LONGEST_EDIT_ENTRY);
  const width = view.getUint8(0) === 1 ? 8 : 4;
  const count = view.getUint32(4);
  if (count > MAX_EDITS) {
    throw new Problem(`The file has ${count} edits; the page's limit is ${MAX_EDITS}.`, USE_ANOTHER_TOOL);
  }

  const edits = [];
  let at = 0;
  let shift;
  for (let index = 0; index < count; index++) {
    const offset = 8 + index * (2 * width + 4);
    const length = (width === 8 ? Number(view.getBigUint64(offset)) : view.getUint32(offset)) / movieScale;
    const mediaTime = width === 8 ? Number(view.getBigInt64(offset + 8)) : view.getInt32(offset + 4);
    if (mediaTime !== EMPTY_EDIT) {
      if (view.getUint32(offset + 2 * width) !== NORMAL_RATE) {
        throw new Problem(
          "The file's edit list changes its speed, which the page cannot follow.",
          USE_ANOTHER_TOOL,
        );
      }
      // Mediabunny has moved all timestamps so that the first edit starts on time.
      shift ??= Math.round(at * mediaScale) - mediaTime;
      const from = (mediaTime + shift) / mediaScale;
      edits.push({ from, to: length ? from + length : Infinity, at });
    }
    at += length;
  }
  return edits.length ? edits : undefined;
}

/**
 * @param {Blob} file
 * @param {Box | undefined} track
 * @returns {Promise<number[]>} the most columns and rows that any clean aperture hides
 */
async function hiddenPixels(file, track) {
  const table = await find(file, track, "mdia", "minf", "stbl", "stsd");
  const hidden = [0, 0];
  for (const entry of table ? await children(file, { start: table.start + 8, end: table.end }) : []) {
    const boxes = await children(file, { start: entry.start + BOXES_IN_ENTRY, end: entry.end });
    for (const box of boxes.filter(({ type }) => type === "clap")) {
      const size = await read(file, entry.start + SIZE_IN_ENTRY, 4);
      const view = await read(file, box.start, APERTURE_BYTES);
      for (const axis of [0, 1]) {
        const shown = view.getUint32(8 * axis) / (view.getUint32(8 * axis + 4) || 1);
        const offset = view.getInt32(16 + 8 * axis) / (view.getUint32(20 + 8 * axis) || 1);
        hidden[axis] = Math.max(hidden[axis], size.getUint16(2 * axis) - shown, 2 * Math.abs(offset));
      }
    }
  }
  return hidden;
}

/**
 * @param {Blob} file
 * @param {Box} index an sidx box
 * @returns {Promise<number>} how many bytes it says will follow it
 */
async function indexedBytes(file, index) {
  const view = await read(file, index.start, Math.min(index.end - index.start, LONGEST_INDEX));
  let total = 0;
  for (let at = view.getUint8(0) === 0 ? 24 : 32; at + 12 <= view.byteLength; at += 12) {
    total += view.getUint32(at) & 0x7fffffff;
  }
  return total;
}

/**
 * @param {Blob} file
 * @param {Box[]} top
 */
async function isCutOff(file, top) {
  // Phones append trailers of their own, which are not boxes and do no harm.
  const media = top.filter((box) => ["mdat", "moof", "moov"].includes(box.type));
  if (media.some((box) => box.end > file.size) || media.at(-1)?.type === "moof") return true;
  for (const index of top.filter((box) => box.type === "sidx")) {
    if (index.end + (await indexedBytes(file, index)) > file.size) return true;
  }
  return false;
}

/**
 * @param {Blob} file
 * @param {number} chosen the place, among the video tracks, of the one whose edits are wanted
 * @returns {Promise<Structure>}
 */
export async function mp4Structure(file, chosen) {
  const top = await children(file, { start: 0, end: file.size });
  const movies = top.filter((box) => box.type === "moov");
  const videoTracks = [];
  for (const movie of movies) {
    for (const track of (await children(file, movie)).filter((box) => box.type === "trak")) {
      const handler = await find(file, track, "mdia", "hdlr");
      if (handler && fourCharacters(await read(file, handler.start, 12), 8) === "vide")
        videoTracks.push(track);
    }
  }
  // Players apply no more of a fragmented file's edit list than Mediabunny does.
  const hasEdits = chosen < videoTracks.length && !top.some((box) => box.type === "moof");
  return {
    videoTracks: videoTracks.length,
    brokenAfter: (await isCutOff(file, top)) ? Infinity : undefined,
    edits: hasEdits ? await readEdits(file, movies[0], videoTracks[chosen]) : undefined,
    hiddenPixels: await hiddenPixels(file, videoTracks[chosen]),
  };
}
