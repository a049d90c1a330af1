// What every page does: forms, files, dialogs and countdowns. The server has all the rules and all the words.

/** @typedef {{go?: string, tell?: string[], show?: string, kept?: string, refused?: string}} Reply */

const PREVIEW_AFTER_MS = 250;
const REMEMBERED_NAME = "tagproof-name";

/** By how many milliseconds the run's calendar is ahead of this device's. */
let ahead = 0;
/** Settles when every file that was chosen has arrived. @type {Promise<unknown>} */
let uploads = Promise.resolve();

/** @param {string} url @param {RequestInit} request @returns {Promise<Reply>} */
export async function send(url, request) {
  const { tooLarge, unreachable } = document.body.dataset;
  try {
    const response = await fetch(url, request);
    return response.status === 413 ? { refused: tooLarge } : await response.json();
  } catch {
    return { refused: unreachable };
  }
}

/** @param {string} url @param {object} value @returns {Promise<Reply>} */
export function sendJson(url, value) {
  return send(url, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(value) });
}

/** @param {Element} place @param {Reply} reply */
export function tell(place, reply) {
  const outcome = place.matches(".outcome") ? place : place.querySelector(".outcome");
  outcome.classList.toggle("warning", Boolean(reply.refused));
  outcome.textContent = reply.refused?.replace(/--([a-z-]+)/g, (option, name) => pointTo(place, name) ?? option) ?? reply.tell?.join("\n") ?? "";
}

/** An error names an option of the command line. Shows the field that stands for it, and gives its label.
 * @param {Element} form @param {string} option @returns {string | undefined} */
function pointTo(form, option) {
  const field = form.elements?.[option.replaceAll("-", "_")];
  field?.closest?.("details")?.setAttribute("open", "");
  const label = [...(field?.labels?.[0]?.childNodes ?? [])].find((node) => node instanceof Text && node.data.trim());
  return label && `“${label.data.trim()}”`;
}

/** @param {string} type @param {string} selector @param {(element: any, event: any) => unknown} handle */
export function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });
}

/** Does the work unless the form is at it already, so a double click does it once.
 * @param {HTMLFormElement} form @param {() => Promise<void>} work */
export async function once(form, work) {
  if (form.ariaBusy === "true") return;
  form.ariaBusy = "true";
  if (form.elements.by?.value) localStorage.setItem(REMEMBERED_NAME, form.elements.by.value);
  await work().finally(() => (form.ariaBusy = "false"));
}

/** @param {number} [now] by the run's calendar */
export function countDown(now) {
  if (now) ahead = now - Date.now();
  for (const output of document.querySelectorAll("[data-due]")) {
    const left = Math.max(0, Math.ceil((output.dataset.due - Date.now() - ahead) / 1000));
    const padded = [Math.floor(left / 60) % 60, left % 60].map((part) => String(part).padStart(2, "0"));
    output.value = [Math.floor(left / 3600), ...padded].join(":");
    if (left === 0 && output.dataset.isRunning) output.dispatchEvent(new Event("due", { bubbles: true }));
    output.dataset.isRunning = left > 0 ? "yes" : "";
  }
}

/** @param {HTMLFormElement} form @returns {URLSearchParams} */
function fieldsOf(form) {
  return new URLSearchParams(new FormData(form));
}

/** @param {HTMLFormElement} form */
async function submit(form) {
  tell(form, {});
  await uploads;
  const reply = await send(form.getAttribute("action"), { method: "POST", body: fieldsOf(form) });
  const dialog = form.closest("dialog");
  if (reply.go) location.assign(reply.go);
  if (reply.show) document.getElementById(form.dataset.showsIn).innerHTML = reply.show;
  if (dialog && !reply.refused) dialog.close();
  tell(dialog?.open === false ? document.getElementById("told") : form, reply);
}

/** @param {HTMLFormElement} form */
async function preview(form) {
  await uploads;
  const asked = String(fieldsOf(form));
  const reply = await send(`${form.dataset.preview}?${asked}`, {});
  if (asked !== String(fieldsOf(form))) return;
  document.getElementById(form.dataset.showsIn).innerHTML = reply.show ?? "";
  tell(form, reply);
}

/** @param {HTMLInputElement} chooser */
async function upload({ files: [file], form, dataset }) {
  const reply = file ? await send(`/uploads?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file }) : {};
  form.elements[dataset.keptIn].value = reply.kept ?? "";
  tell(form, reply);
}

/** @param {string} id @param {string} [stage] @returns {HTMLDialogElement} */
function open(id, stage) {
  const dialog = document.getElementById(id);
  const form = dialog.querySelector("form");
  if (form) {
    form.reset();
    // A reset leaves hidden fields alone, and the last file must not go in again.
    form.querySelectorAll("[type=hidden]").forEach((field) => (field.value = ""));
    const offered = form.querySelector(`[name=stage] [value="${CSS.escape(stage ?? "")}"]`);
    if (offered) offered.selected = true;
    offerTheName(form);
    tell(form, {});
  }
  dialog.showModal();
  return dialog;
}

/** @param {HTMLFormElement} form */
function offerTheName(form) {
  if (form.elements.by) form.elements.by.value ||= localStorage.getItem(REMEMBERED_NAME) ?? "";
}

on("submit", "form[method=post]", (form, event) => {
  if (event.submitter?.formTarget) return;
  event.preventDefault();
  once(form, () => submit(form));
});
on("change", "[data-kept-in]", (chooser) => (uploads = upload(chooser)));
on("click", "[data-opens]", (button) => {
  open(button.dataset.opens, button.dataset.stage ?? document.querySelector("[aria-current]")?.dataset.stage);
});
on("click", "[data-closes]", (button) => button.closest("dialog").close());
on("click", "[data-prints]", () => print());

// Enter in a field shows the plan. Only the button begins a lot.
on("keydown", "[data-preview] input", (_, event) => event.key === "Enter" && event.preventDefault());
let previewTimer = 0;
for (const type of ["input", "change"]) {
  on(type, "[data-preview]", (form) => {
    clearTimeout(previewTimer);
    previewTimer = setTimeout(() => preview(form), PREVIEW_AFTER_MS);
  });
}

// A file that misses its place must not take the place of the page.
for (const type of ["dragover", "drop"]) document.addEventListener(type, (event) => event.preventDefault());
on("drop", "[data-drop]", (place, { dataTransfer }) => {
  if (dataTransfer.files.length === 0) return;
  const holder = place.dataset.drop ? open(place.dataset.drop, place.dataset.stage) : place;
  const chooser = holder.querySelector("[type=file]");
  chooser.files = dataTransfer.files;
  chooser.dispatchEvent(new Event("change", { bubbles: true }));
});

// The cookie has the token now, and it should not stay on the screen.
const address = new URL(location.href);
["token", "lang"].forEach((name) => address.searchParams.delete(name));
history.replaceState(null, "", address);
for (const link of document.querySelectorAll("[data-lang]")) {
  link.search = new URLSearchParams([...address.searchParams, ["lang", link.dataset.lang]]);
}

[...document.forms].forEach(offerTheName);
countDown();
setInterval(countDown, 500);
