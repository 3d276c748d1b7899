// The built-in signed video and its altered twin.

/** @type {Map<string, File>} */
const loaded = new Map();

/**
 * @param {string} name `signed` or `altered`
 * @returns {Promise<File>} rejects with a Failure
 */
export async function loadSample(name) {
  if (!loaded.has(name)) {
    try {
      const response = await fetch(new URL(`../sample/${name}.mp4`, import.meta.url));
      if (!response.ok) throw new Error(response.statusText);
      loaded.set(name, new File([await response.blob()], `${name}-sample.mp4`, { type: "video/mp4" }));
    } catch {
      throw { cause: "The sample could not be loaded.", advice: "Check your connection and try again." };
    }
  }
  return loaded.get(name);
}

/**
 * Show the middle frame, where the twins differ.
 * @param {HTMLElement} sampleButton
 */
export async function showThumbnail(sampleButton) {
  const video = sampleButton.querySelector("video");
  const file = await loadSample(sampleButton.dataset.sample).catch(() => null);
  if (!file) return;
  video.onloadedmetadata = () => (video.currentTime = video.duration / 2);
  video.src = URL.createObjectURL(file);
}
