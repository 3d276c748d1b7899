// Start the checker, and connect the parts of the page.

import { byId } from "./dom.js";
import { engine, SERVICE_WORKER } from "./engine.js";
import { listenForFiles } from "./intake.js";
import { listenForKeys } from "./keys/offer.js";
import { say } from "./messages.js";
import { refreshNotices } from "./notices.js";
import { showSamples } from "./samples.js";
import { update } from "./session.js";
import { settings } from "./settings.js";
import { takeShared } from "./shared.js";
import { warmUp } from "./warm-up.js";

/** Only once the checker has loaded, so that the two do not download the same files side by side. */
async function keepForOffline() {
  try {
    await navigator.serviceWorker.register(SERVICE_WORKER);
    await navigator.serviceWorker.ready;
    document.body.dataset.offline = "ready";
    byId("readiness").replaceChildren(say("site.ready-offline"));
  } catch (error) {
    console.info("The page will not work offline:", error);
  }
}

engine.onState = (state) => {
  document.body.dataset.engine = state;
  byId("readiness").replaceChildren(say(`site.${state}`));
  if (state !== "ready") return;
  keepForOffline();
  warmUp()
    .catch(() => {})
    .then(() => (document.body.dataset.warm = ""));
};
engine.start();
refreshNotices();
addEventListener("online", refreshNotices);
byId("catalog-notice").hidden = !settings.catalog;
showSamples();
update();
listenForKeys();
listenForFiles();
takeShared();
