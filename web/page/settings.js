// What the build wrote into the page.

/**
 * @typedef {import("./engine.js").Key} Key
 * @type {{name: string, keys: Key[], notices: string[], catalog: string | null,
 *   samples: {key: Key, credit: string, names: string[]}, messages: Record<string, Record<string, string>>}}
 */
export const settings = JSON.parse(document.getElementById("settings").textContent);

/** The site's folder. Several sites may share an origin, and so its storage. */
export const SITE = new URL(".", location.href);
