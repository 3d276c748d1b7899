// Ask Python which keys are named like others.

import { engine } from "../engine.js";
import { settings } from "../settings.js";
import { keyring } from "./keyring.js";

/**
 * Rejects with a Failure.
 * @param {import("../engine.js").Key[]} doubted
 * @returns {Promise<Record<string, string>>} by a doubted key's id, the known name that it looks like
 */
export async function findNamesakes(doubted) {
  if (doubted.length === 0) return {};
  // The name on the page is known too, even if no key bears it.
  const site = { line: settings.samples.key.line, name: settings.name };
  return engine.ask("namesakes", { doubted, known: [...keyring.all, site] });
}
