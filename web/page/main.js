// What the visitor has given so far, and what follows from each new thing.

import { byId, element, prose, quoted } from "./dom.js";
import { Engine, SERVICE_WORKER } from "./engine.js";
import { Keyring } from "./keyring.js";
import { showKeys, showOffer } from "./keys-view.js";
import { showFailure, showNeedsKey, showVerdict, showWorking } from "./outcome.js";
import { CATALOG_NOTICE } from "./reference-wording.js";
import { loadSample, showThumbnail } from "./samples.js";
import { closeViewer, openViewer, showChanges, showSpans } from "./viewer.js";

/**
 * @typedef {import("./engine.js").Failure} Failure
 * @typedef {import("./engine.js").Identified} Identified
 */

const READINESS = {
  loading: "Loading the checker…",
  ready: "Ready. Videos are checked on this device.",
  stopped: "The checker is not loaded. It will try again when you choose a video.",
};

/** @type {Record<import("../worker/check.js").Stage, string>} */
const STAGES = {
  pictures: "Reading the video",
  file: "Comparing the file with its manifest",
  catalog: "Looking for the video’s reference on this site",
  comparison: "Second pass, comparing with the reference",
};

const settings = JSON.parse(byId("settings").textContent);
const catalog = settings.catalog ? new URL(settings.catalog, location.href).href : undefined;
const keyring = new Keyring(settings.keys);
const engine = new Engine(onEngineState);

/** @type {{file: File, name: string, isSample?: boolean, failure?: Failure} | undefined} */
let video;
/** @type {{bytes: Uint8Array, name: string, isInherited?: boolean} | undefined} */
let manifest;
/** @type {{bytes: Uint8Array, name: string} | undefined} */
let reference;
/** @type {import("./engine.js").Key[]} */
let offered = [];
/** The check that the page is showing. Aborted as soon as anything that it rests on changes. */
let current = new AbortController();
/** Counts the times that the visitor started over, so that files still being read are then let go. */
let round = 0;

/** @param {keyof READINESS} state */
function onEngineState(state) {
  document.body.dataset.engine = state;
  byId("readiness").textContent = READINESS[state];
  if (state === "ready") keepForOffline();
}

/** Only once the checker has loaded, so that the two do not download the same files side by side. */
async function keepForOffline() {
  try {
    await navigator.serviceWorker.register(SERVICE_WORKER);
    await navigator.serviceWorker.ready;
    document.body.dataset.offline = "ready";
    byId("readiness").textContent = "Ready. Videos are checked on this device, even offline.";
  } catch (error) {
    console.info("The page will not work offline:", error);
  }
}

/**
 * Take down the last result and stop the work towards it.
 * @returns {AbortSignal} for the work that replaces it
 */
function interrupt() {
  current.abort();
  current = new AbortController();
  closeViewer();
  byId("outcome").replaceChildren();
  byId("findings").replaceChildren();
  return current.signal;
}

/** @param {string} [subject] the name of the file at hand; none shows the front page */
function showView(subject) {
  byId("home").hidden = subject !== undefined;
  byId("work").hidden = subject === undefined;
  byId("video-name").textContent = subject ?? "";
  byId("manifest").hidden = !manifest || Boolean(video?.isSample);
  byId("manifest-name").textContent = manifest?.name ?? "";
  byId("reference").hidden = !reference || Boolean(video?.isSample);
  byId("reference-name").textContent = reference?.name ?? "";
}

function startOver() {
  round++;
  video = manifest = reference = undefined;
  byId("refusals").replaceChildren();
  update();
  byId("home-title").focus();
}

/** Bring the page in line with the video, keys, manifest and reference, and check if there is enough. */
function update() {
  interrupt();
  showKeys(keyring, update);
  showView(video?.name);
  if (!video) return;
  if (video.failure) showFailure(video.failure);
  else if (video.isSample || keyring.all.length > 0) check();
  else showNeedsKey(check);
}

async function check() {
  const signal = interrupt();
  const { file, name, isSample } = video;
  // The sample's key is never in the keyring, so it cannot vouch for a visitor's video.
  const keys = isSample ? [{ ...settings.sample.key, origin: "sample" }] : keyring.all;
  const request = {
    video: file,
    keyLines: keys.map((key) => key.line),
    manifest: isSample ? undefined : manifest?.bytes,
    reference: isSample ? undefined : reference?.bytes,
    // With no key, no reference could count, so the host need not hear of the video.
    catalog: isSample || keys.length === 0 ? undefined : catalog,
  };
  const showProgress = showWorking(startOver, Boolean(request.catalog));

  /** @param {any} progress */
  function onProgress({ opened, stage, fraction, spans }) {
    if (opened) return openViewer(file, opened);
    const share = fraction === undefined ? "…" : `: ${Math.min(99, Math.floor(100 * fraction))}%`;
    showProgress(STAGES[stage] + share, fraction);
    if (spans) showSpans(spans, !request.manifest);
  }

  try {
    let outcome = await engine.ask("check", request, { signal, onProgress });
    // A paper manifest from the last video may be meant for this one too, but must not hide another mark.
    if (
      manifest?.isInherited &&
      outcome.report.mode !== "bound" &&
      outcome.report.verdict === "NOT VERIFIED"
    ) {
      request.manifest = undefined;
      const without = await engine.ask("check", request, { signal, onProgress });
      if (without.report.reason_code !== "no-mark") [outcome, manifest] = [without, undefined];
      else outcome.sought = without.sought;
      showView(name);
    }
    showSpans(outcome.report.spans, outcome.report.mode === "bound", outcome.report.duration);
    showChanges(outcome.report);
    showVerdict(outcome, keys, name);
  } catch (failure) {
    closeViewer();
    showFailure(failure);
  }
}

/**
 * @param {File} file
 * @returns {Promise<Identified>}
 */
function identify(file) {
  return engine
    .ask("identify", { file, maxTextBytes: settings.maxTextBytes })
    .catch((failure) => ({ kind: "unusable", name: "", failure }));
}

/**
 * @param {string} name
 * @param {Failure} failure
 */
function refuse(name, { cause, advice }) {
  const title = element("strong", {}, ...(name ? ["Could not use ", quoted(name), ". "] : []));
  const notice = element("p", { className: "notice refusal" }, title, `${cause} `, ...prose(advice));
  notice.dataset.error = "";
  byId("refusals").append(notice);
}

/** @param {File[]} files a video, keys, a manifest and a reference, in any mix */
async function takeFiles(files) {
  if (files.length === 0) return;
  const startedIn = round;
  interrupt();
  byId("refusals").replaceChildren();
  showView(video?.name ?? "Your files");
  showWorking(startOver);

  const identified = await Promise.all(files.map(identify));
  if (round !== startedIn) return;
  if (manifest && video && identified.some((item) => item.kind === "video")) manifest.isInherited = true;
  const taken = new Set();
  for (const [index, item] of identified.entries()) {
    if (item.kind === "unusable") refuse(item.name, item.failure);
    else if (item.kind === "keys") keyring.add(item.keys);
    else if (taken.has(item.kind)) {
      refuse(item.name, {
        cause: `The page takes one ${item.kind} at a time.`,
        advice: "Choose it again afterwards.",
      });
    } else if (item.kind === "manifest") manifest = item;
    else if (item.kind === "reference") reference = item;
    else video = { file: files[index], name: item.name, failure: item.failure };
    taken.add(item.kind);
  }
  // A result for the earlier video must not be mistaken for one about the file that was just refused.
  if (taken.has("unusable") && taken.size === 1 && keyring.all.length > 0) video = undefined;
  update();
}

async function takePastedKey() {
  const field = byId("key-text");
  const item = await identifyText(field.value, "Pasted key");
  byId("key-error").replaceChildren(...(item.kind === "keys" ? [] : prose(whyNotKeys(item))));
  // A private key must not stay on the screen.
  field.value = "";
  if (item.kind !== "keys") return;
  keyring.add(item.keys);
  byId("announcer").textContent = "Key added.";
  update();
}

/**
 * @param {string} text
 * @param {string} name for keys that carry none
 * @returns {Promise<Identified>}
 */
const identifyText = (text, name) => identify(new File([text], `${name}.pub`));

/** @param {Identified} item */
const whyNotKeys = (item) =>
  item.kind === "unusable" ? `${item.failure.cause} ${item.failure.advice}` : "This is not a public key.";

/** A link may carry `#key=…`. The part after # never reaches the server. */
async function offerLinkedKey() {
  const text = /[#&]key=([^&]*)/.exec(location.hash)?.[1];
  // Another site that frames this one could trick a click on the button that trusts the key.
  if (!text || top !== self) return;
  // A plus sign is a digit of base64 here, not a space.
  const decoded = new URLSearchParams(`key=${text.replaceAll("+", "%2B")}`).get("key");
  const item = await identifyText(decoded, "Key from a link");
  if (item.kind !== "keys") refuse("the key in this link", { cause: whyNotKeys(item), advice: "" });
  offered = item.kind === "keys" ? item.keys.filter((key) => !keyring.has(key)) : [];
  showOffer(offered);
}

/** @param {boolean} trusted */
function settleOffer(trusted) {
  if (trusted) keyring.add(offered);
  showOffer((offered = []));
  history.replaceState(null, "", location.pathname + location.search);
  byId(video ? "restart" : "choose").focus();
  if (trusted) update();
}

/** @param {string} name */
async function takeSample(name) {
  const startedIn = ++round;
  byId("refusals").replaceChildren();
  try {
    const file = await loadSample(name);
    if (round !== startedIn || video) return;
    video = { file, name: file.name, isSample: true };
    update();
  } catch (failure) {
    refuse("", failure);
  }
}

const picker = byId("files");
function takePicked() {
  const files = [...picker.files];
  picker.value = ""; // Otherwise choosing the same file again would not be noticed.
  takeFiles(files);
}

picker.onchange = takePicked;
byId("drop").onclick = byId("key-choose").onclick = () => picker.click();
byId("restart").onclick = startOver;
byId("key-add").onclick = takePastedKey;
byId("offer-trust").onclick = () => settleOffer(true);
byId("offer-ignore").onclick = () => settleOffer(false);
byId("manifest-remove").onclick = () => {
  manifest = undefined;
  update();
};
byId("reference-remove").onclick = () => {
  reference = undefined;
  update();
};
addEventListener("hashchange", offerLinkedKey);
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dragging");
  if (event.dataTransfer.files.length === 0) return;
  event.preventDefault();
  takeFiles([...event.dataTransfer.files]);
});

engine.start();
Object.assign(byId("catalog-notice"), { hidden: !catalog, textContent: CATALOG_NOTICE });
byId("sample-credit").textContent = settings.sample.credit;
for (const sampleButton of document.querySelectorAll("[data-sample]")) {
  sampleButton.onclick = () => takeSample(sampleButton.dataset.sample);
  showThumbnail(sampleButton);
}
update();
offerLinkedKey();
takePicked(); // Files may have been chosen before this module loaded.
