// Collect what a phone's share sheet sent. The service worker holds it under the ticket in the address.

import { ONLY_A_LINK, takeSentFiles } from "./intake.js";
import { refuse } from "./refusals.js";

const PATIENCE_MS = 10_000;

/**
 * @param {string} ticket
 * @returns {Promise<File[] | null>} null if nothing is held under it
 */
function collect(ticket) {
  const { port1, port2 } = new MessageChannel();
  return new Promise((resolve) => {
    port1.onmessage = ({ data }) => resolve(data);
    setTimeout(resolve, navigator.serviceWorker?.controller ? PATIENCE_MS : 0, null);
    navigator.serviceWorker?.controller?.postMessage({ ticket }, [port2]);
  });
}

export async function takeShared() {
  const ticket = new URLSearchParams(location.search).get("shared");
  if (ticket === null) return;
  history.replaceState(null, "", location.pathname);
  const files = await collect(ticket);
  if (!files) refuse({ cause: "problem.share-lost", advice: "advice.save-first" });
  else if (files.length === 0) refuse(ONLY_A_LINK);
  else takeSentFiles(files);
}
