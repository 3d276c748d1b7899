// Upload progress, a byte count for the message, and live job status. The pages work without any of it.

const REFRESH_MILLISECONDS = 700;

/** @param {HTMLFormElement} form */
function countMessageBytes(form) {
  const { message, mode } = form.elements;
  const update = () => {
    const size = new TextEncoder().encode(message.value).length;
    const limit = Number(mode.selectedOptions[0].dataset.maxBytes);
    document.getElementById("message-size").textContent = `${size} of ${limit} bytes.`;
    message.setCustomValidity(size > limit ? `The message is ${size} bytes; the limit is ${limit}.` : "");
    message.setAttribute("aria-invalid", String(size > limit));
  };
  form.addEventListener("input", update);
  update();
}

/** Sends the form in the background, so that a refusal loses nothing. @param {HTMLFormElement} form */
function uploadWithProgress(form) {
  const bar = document.getElementById("upload-progress");
  const notice = document.getElementById("upload-error");
  const button = form.querySelector("button");
  /** @param {boolean} busy @param {string} problem */
  const show = (busy, problem = "") => {
    button.disabled = busy;
    bar.hidden = !busy;
    notice.hidden = !problem;
    notice.textContent = problem;
  };
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const limit = Number(form.dataset.maxBytes);
    if (form.elements.video.files[0].size > limit) {
      show(false, `The video is over the limit of ${limit / 1e6} MB. Choose a smaller file, or raise --max-upload.`);
      return;
    }
    const request = new XMLHttpRequest(); // fetch() cannot report an upload's progress.
    request.open("POST", form.action);
    request.responseType = "json";
    request.setRequestHeader("Accept", "application/json");
    request.upload.onprogress = ({ loaded, total }) => (bar.value = total ? loaded / total : 0);
    request.onerror = () => show(false, "The upload was cut off. Check that the server is running, and try again.");
    request.onload = () => {
      const { location: next, error } = request.response ?? {};
      if (next) {
        show(false);
        location.assign(next);
      } else {
        show(false, error ? `${error.cause} ${error.advice}` : `The upload was refused (HTTP ${request.status}).`);
      }
    };
    show(true);
    request.send(new FormData(form));
  });
}

/** Swaps the part marked `data-live` for the server's newer one, until that is no longer marked. */
async function followLivePart() {
  const offline = document.getElementById("offline");
  let shown = "";
  for (let part; (part = document.querySelector("[data-live]")); ) {
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MILLISECONDS));
    if (document.hidden) continue;
    const html = await fetchPage();
    offline.hidden = html !== null;
    if (html === null) continue;
    const fresh = new DOMParser().parseFromString(html, "text/html").getElementById(part.id);
    if (!fresh) return location.reload(); // Logged out, or the job is gone.
    fresh.querySelectorAll("[name=csrf_token]").forEach((field) => (field.value = csrfToken()));
    // Replacing an unchanged part would only take the keyboard focus away.
    if (fresh.outerHTML !== shown) {
      shown = fresh.outerHTML;
      part.replaceWith(fresh);
    }
  }
}

/** The page's own token: a fresh one carries the time, and would make every answer look like a change. */
function csrfToken() {
  return document.querySelector("header [name=csrf_token]").value;
}

/** @returns {Promise<string | null>} null while the server is away. */
async function fetchPage() {
  try {
    const response = await fetch(location.href);
    return response.status >= 500 ? null : await response.text();
  } catch {
    return null;
  }
}

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

const uploadForm = document.getElementById("upload");
if (uploadForm) {
  countMessageBytes(uploadForm);
  uploadWithProgress(uploadForm);
}
followLivePart();
