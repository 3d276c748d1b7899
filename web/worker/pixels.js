// Copy a decoded picture into Python's memory, once and in its own format where the browser allows.

/** @type {OffscreenCanvasRenderingContext2D | undefined} */
let canvas;

/**
 * A frame of null format lives on the GPU, and only a canvas can read it.
 * @param {VideoFrame} frame
 * @returns {Uint8ClampedArray} RGBA
 */
function readThroughCanvas(frame) {
  const { width, height } = frame.visibleRect;
  if (canvas?.canvas.width !== width || canvas.canvas.height !== height) {
    canvas = new OffscreenCanvas(width, height).getContext("2d", { alpha: false, willReadFrequently: true });
  }
  canvas.drawImage(frame, 0, 0, width, height);
  return canvas.getImageData(0, 0, width, height).data;
}

/**
 * @param {any} check a bridge.Check
 * @param {number} size
 * @param {(bytes: Uint8Array) => T | Promise<T>} fill No Python may run until it is done: that could move the memory.
 * @returns {Promise<T>}
 * @template T
 */
async function fillBuffer(check, size, fill) {
  const array = check.buffer(size);
  const view = array.getBuffer("u8");
  try {
    return await fill(view.data);
  } finally {
    view.release();
    array.destroy();
  }
}

/**
 * @param {VideoFrame} frame
 * @param {VideoColorSpaceInit} stated the colours that the file declares
 * @param {any} bridge
 * @param {any} check a bridge.Check
 * @returns {Promise<object>} the fields of a PixelLayout that describe the copy
 */
export async function copyPixels(frame, stated, bridge, check) {
  const { width, height } = frame.visibleRect;
  bridge.check_limits(width, height, 0);
  const { format, colorSpace } = frame;
  const named = [colorSpace.matrix, stated.matrix].find((matrix) => matrix && matrix !== "rgb");
  const madeWith = named ?? "bt709";
  if (!format || !bridge.is_readable_format(format)) {
    const rgba = readThroughCanvas(frame);
    await fillBuffer(check, rgba.length, (bytes) => bytes.set(rgba));
    return { format: "RGBX", planes: [[0, 4 * width]], width, height, matrix: madeWith };
  }
  // With no rectangle given, this copies the visible one, odd sizes included.
  const planes = await fillBuffer(check, frame.allocationSize(), (bytes) => frame.copyTo(bytes));
  return {
    format,
    planes: planes.map(({ offset, stride }) => [offset, stride]),
    width,
    height,
    matrix: isRgb(format) ? madeWith : colorSpace.matrix,
    full_range: colorSpace.fullRange ?? stated.fullRange ?? false,
  };
}

/** @param {string} format */
export function isRgb(format) {
  return /^(RGB|BGR)/.test(format);
}
