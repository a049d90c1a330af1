// This script runs on every page. It handles forms, file uploads, dialogs and countdowns.
// It contains no rules and no messages: those all come from the server.

/**
 * The server's reply to a form: a URL to go to, messages, HTML to insert, an upload's id, a warning to
 * confirm, or an error.
 * @typedef {{go?: string, tell?: string[], show?: string, kept?: string, confirm?: string, refused?: string}} Reply
 */

const PREVIEW_DELAY_MS = 250;
/** The key under which the browser remembers the operator's name. */
const NAME_STORAGE_KEY = "tagproof-name";

/** How many milliseconds the run's clock is ahead of this device's clock. */
let clockOffsetMs = 0;
/** Settles when the upload of the last chosen file has ended. @type {Promise<unknown>} */
let pendingUpload = Promise.resolve();

/** @param {string} url @param {RequestInit} request @returns {Promise<Reply>} */
export async function send(url, request) {
  const { tooLarge, unreachable, notStored } = document.body.dataset;
  try {
    const response = await fetch(url, request);
    const reply = response.status === 413 ? { refused: tooLarge } : await response.json();
    if (!reply.confirm) return reply;
    return confirm(reply.confirm) ? send(`${url}?confirmed`, request) : { refused: notStored };
  } catch {
    return { refused: unreachable };
  }
}

/** @param {string} url @param {object} value @returns {Promise<Reply>} */
export function sendJson(url, value) {
  return send(url, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(value) });
}

/**
 * Shows a reply's error or messages in the container's `.outcome` element. An empty reply clears it.
 * @param {Element} container @param {Reply} reply
 */
export function showReply(container, reply) {
  const outcome = container.matches(".outcome") ? container : container.querySelector(".outcome");
  outcome.classList.toggle("warning", Boolean(reply.refused));
  const error = reply.refused?.replace(/--([a-z-]+)/g, (option, name) => revealField(container, name) ?? option);
  outcome.textContent = error ?? reply.tell?.join("\n") ?? "";
}

/**
 * Makes the form's field for a command-line option visible, and returns the field's label.
 * The server's errors name options such as `--uid-column`, and a page shows the label instead.
 * @param {Element} form @param {string} option @returns {string | undefined}
 */
function revealField(form, option) {
  const field = form.elements?.[option.replaceAll("-", "_")];
  field?.closest?.("details")?.setAttribute("open", "");
  const label = [...(field?.labels?.[0]?.childNodes ?? [])].find((node) => node instanceof Text && node.data.trim());
  return label && `“${label.data.trim()}”`;
}

/**
 * Handles an event on every element that matches the selector, including elements that are added later.
 * @param {string} type @param {string} selector @param {(element: any, event: any) => unknown} handle
 */
export function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });
}

/**
 * Runs `work` unless the form is already being sent, so that a double click sends it only once.
 * It also remembers the operator's name for later forms.
 * @param {HTMLFormElement} form @param {() => Promise<void>} work
 */
export async function submitOnce(form, work) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  if (form.elements.by?.value) localStorage.setItem(NAME_STORAGE_KEY, form.elements.by.value);
  await work().finally(() => (form.ariaBusy = "false"));
}

/**
 * Updates every countdown on the page. A countdown sends a `due` event when it reaches zero.
 * @param {number} [now] the time on the run's clock, in milliseconds
 */
export function updateCountdowns(now) {
  if (now) clockOffsetMs = now - Date.now();
  for (const output of document.querySelectorAll("[data-due]")) {
    const secondsLeft = Math.max(0, Math.ceil((output.dataset.due - Date.now() - clockOffsetMs) / 1000));
    const padded = [Math.floor(secondsLeft / 60) % 60, secondsLeft % 60].map((part) => String(part).padStart(2, "0"));
    output.value = [Math.floor(secondsLeft / 3600), ...padded].join(":");
    if (secondsLeft === 0 && output.dataset.isRunning) output.dispatchEvent(new Event("due", { bubbles: true }));
    output.dataset.isRunning = secondsLeft > 0 ? "yes" : "";
  }
}

/** @param {HTMLFormElement} form @returns {URLSearchParams} */
function fieldsOf(form) {
  return new URLSearchParams(new FormData(form));
}

/** @param {HTMLFormElement} form */
async function submit(form) {
  showReply(form, {});
  await pendingUpload;
  const reply = await send(form.getAttribute("action"), { method: "POST", body: fieldsOf(form) });
  const dialog = form.closest("dialog");
  if (reply.go) location.assign(reply.go);
  if (reply.show) document.getElementById(form.dataset.showsIn).innerHTML = reply.show;
  if (dialog && !reply.refused) dialog.close();
  showReply(dialog?.open === false ? document.getElementById("told") : form, reply);
}

/** @param {HTMLFormElement} form */
async function preview(form) {
  await pendingUpload;
  const query = String(fieldsOf(form));
  const reply = await send(`${form.dataset.preview}?${query}`, {});
  // The reply is out of date if the form has changed since the request.
  if (query !== String(fieldsOf(form))) return;
  document.getElementById(form.dataset.showsIn).innerHTML = reply.show ?? "";
  showReply(form, reply);
}

/** Uploads the chosen file, and puts its id into the form's hidden field. @param {HTMLInputElement} fileInput */
async function upload({ files: [file], form, dataset }) {
  const reply = file ? await send(`/uploads?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file }) : {};
  form.elements[dataset.keptIn].value = reply.kept ?? "";
  showReply(form, reply);
}

/** @param {string} id @param {string} [stage] the stage to select @returns {HTMLDialogElement} */
function openDialog(id, stage) {
  const dialog = document.getElementById(id);
  const form = dialog.querySelector("form");
  if (form) {
    form.reset();
    // `reset` does not clear hidden fields. Clear them, so that the previous file is not sent again.
    form.querySelectorAll("[type=hidden]").forEach((field) => (field.value = ""));
    const stageOption = form.querySelector(`[name=stage] [value="${CSS.escape(stage ?? "")}"]`);
    if (stageOption) stageOption.selected = true;
    fillInRememberedName(form);
    showReply(form, {});
  }
  dialog.showModal();
  return dialog;
}

/** @param {HTMLFormElement} form */
function fillInRememberedName(form) {
  if (form.elements.by) form.elements.by.value ||= localStorage.getItem(NAME_STORAGE_KEY) ?? "";
}

on("submit", "form[method=post]", (form, event) => {
  if (event.submitter?.formTarget) return;
  event.preventDefault();
  submitOnce(form, () => submit(form));
});
on("change", "[data-kept-in]", (fileInput) => (pendingUpload = upload(fileInput)));
on("click", "[data-opens]", (button) => {
  openDialog(button.dataset.opens, button.dataset.stage ?? document.querySelector("[aria-current]")?.dataset.stage);
});
on("click", "[data-closes]", (button) => button.closest("dialog").close());
on("click", "[data-prints]", () => print());

// Enter in a field must not send the "New lot" form. Only the button starts an inspection.
on("keydown", "[data-preview] input", (_, event) => event.key === "Enter" && event.preventDefault());
let previewTimer = 0;
for (const type of ["input", "change"]) {
  on(type, "[data-preview]", (form) => {
    clearTimeout(previewTimer);
    previewTimer = setTimeout(() => preview(form), PREVIEW_DELAY_MS);
  });
}

// Ignore a file that is dropped outside a drop area. The browser would otherwise replace the page with it.
for (const type of ["dragover", "drop"]) document.addEventListener(type, (event) => event.preventDefault());
on("drop", "[data-drop]", (dropArea, { dataTransfer }) => {
  if (dataTransfer.files.length === 0) return;
  const container = dropArea.dataset.drop ? openDialog(dropArea.dataset.drop, dropArea.dataset.stage) : dropArea;
  const fileInput = container.querySelector("[type=file]");
  fileInput.files = dataTransfer.files;
  fileInput.dispatchEvent(new Event("change", { bubbles: true }));
});

// Remove the token from the address bar, where others could read it. The cookie now holds it.
const address = new URL(location.href);
["token", "lang"].forEach((name) => address.searchParams.delete(name));
history.replaceState(null, "", address);
for (const link of document.querySelectorAll("[data-lang]")) {
  link.search = new URLSearchParams([...address.searchParams, ["lang", link.dataset.lang]]);
}

[...document.forms].forEach(fillInRememberedName);
updateCountdowns();
setInterval(updateCountdowns, 500);
