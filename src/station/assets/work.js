// This script runs a run's page. It shows the server's updates, and sends the operator's answers.

import { updateCountdowns, on, send, sendJson, showReply } from "./forms.js";

/** @typedef {{parts: Record<string, string>, marks: string, last_sound: ?[number, string], now: number, is_working: boolean}} Update */

/**
 * For this long after a new prompt, a click or an Enter on an empty line is ignored.
 * The operator meant it for the previous prompt.
 */
const IGNORE_INPUT_MS = 350;
const SCROLL_DELAY_MS = 100;
const RECONNECT_DELAY_MS = 1000;
/** The notes of each sound, in hertz. They are played one after another. */
const TUNES = { pass: [1320], fail: [330, 220, 220], warning: [660, 660], due: [880, 1100, 1320], accepted: [880] };

const run = document.getElementById("run");
const answerLine = document.getElementById("line");
const replyArea = document.getElementById("told");
const offlineNotice = document.getElementById("offline");
const soundCheckbox = document.getElementById("sound");
const url = run.dataset.url;

/** @type {?EventSource} */
let events = null;
/** @type {?AudioContext} */
let audio = null;
/** The number of the last message with a sound. It is undefined until the first update. @type {number | undefined} */
let lastSoundedMessage;
/** The prompt that the keyboard answers, and the time when it appeared. */
let currentPrompt = { id: "", shownAt: 0 };
/** The id of the prompt that was open when the operator started to type the line. */
let promptOfTypedLine = "";
/** The map's buttons, by the tag's position. @type {Map<string, HTMLElement>} */
let tiles = new Map();
/** The marks that the map shows. A large sample is slow to draw, so only changed marks are updated. */
let shownMarks = "";

/** @returns {?HTMLElement} */
const openPrompt = () => document.querySelector("[data-prompt]");
const isPromptTooNew = () => performance.now() - currentPrompt.shownAt < IGNORE_INPUT_MS;

/** @param {keyof TUNES} tone */
function playTone(tone) {
  if (!soundCheckbox.checked) return;
  audio ??= new AudioContext();
  audio.resume();
  TUNES[tone].forEach((frequency, index) => {
    const note = new OscillatorNode(audio, { frequency, type: "triangle" });
    note.connect(new GainNode(audio, { gain: 0.3 })).connect(audio.destination);
    note.start(audio.currentTime + index * 0.16);
    note.stop(audio.currentTime + index * 0.16 + 0.11);
  });
}

/** @param {Update} update */
function applyUpdate({ parts, marks, last_sound, now, is_working }) {
  for (const [id, html] of Object.entries(parts)) document.getElementById(id).innerHTML = html;
  if (parts.map) [tiles, shownMarks] = [new Map([...document.querySelectorAll("#tags button")].map((tile) => [tile.textContent, tile])), ""];
  const hasStarted = is_working && !run.classList.contains("is-working");
  run.classList.toggle("is-working", is_working);
  if (hasStarted) focusAnswerLine();

  const id = openPrompt()?.dataset.prompt ?? "";
  if (id !== currentPrompt.id) currentPrompt = { id, shownAt: performance.now() };
  const [number, tone] = last_sound ?? [0];
  if (tone && lastSoundedMessage !== undefined && number !== lastSoundedMessage) {
    playTone(tone);
    showReply(replyArea, {});
  }
  lastSoundedMessage = number;

  showMarks(marks);
  syncWithAnswerLine();
  updateCountdowns(now);
  document.querySelector("#resume .packing-list-field").hidden = !document.querySelector("[data-needs-packing-list]");
  if (parts.stages) bringIntoView(document.querySelector("[aria-current]"));
  // Scroll after a short delay, so that the operator first sees the previous tag's result.
  if (parts.prompt) setTimeout(() => bringIntoView(document.querySelector(".asked")), SCROLL_DELAY_MS);
}

/** @param {string} marks */
function showMarks(marks) {
  [...tiles.values()].forEach((tile, index) => {
    if (marks[index] !== shownMarks[index]) tile.dataset.mark = marks[index];
  });
  shownMarks = marks;
  const asked = openPrompt()?.dataset.tags.split(" ") ?? [];
  setClassOnTags("asked", asked);
  setClassOnTags("only-asked", asked.length === 1 ? asked : []);
}

/** Adds a class to these tags, and removes it from all others. @param {string} name @param {string[]} positions */
function setClassOnTags(name, positions) {
  const chosen = new Set(positions.map((position) => tiles.get(position)));
  document.querySelectorAll(`#tags .${name}`).forEach((tile) => chosen.delete(tile) || tile.classList.remove(name));
  chosen.forEach((tile) => tile?.classList.add(name));
}

/** Scrolls the item's list until the item is visible. The page itself does not scroll. @param {?HTMLElement} item */
function bringIntoView(item) {
  const list = item?.closest("#tags, .stages");
  if (!list) return;
  const [inner, outer] = [item.getBoundingClientRect(), list.getBoundingClientRect()];
  if (inner.top < outer.top || inner.bottom > outer.bottom) list.scrollTop += inner.top - outer.top - outer.height / 3;
}

/**
 * Marks on the map the tags that the answer line names, and disables the answer buttons while the line has text.
 * Otherwise "Yes, all of them" would pass the tags that the operator has just named as exceptions.
 */
function syncWithAnswerLine() {
  setClassOnTags("exception", openPrompt()?.matches("[data-takes-exceptions]") ? answerLine.value.split(/[\s,]+/) : []);
  document.querySelectorAll("[data-line]").forEach((button) => (button.disabled = answerLine.value.trim() !== ""));
}

/** @param {string} text */
function setAnswerLine(text) {
  answerLine.value = text;
  promptOfTypedLine = text ? promptOfTypedLine || currentPrompt.id : "";
  syncWithAnswerLine();
}

function focusAnswerLine() {
  // A touch screen is skipped, because focus would open its keyboard over the map.
  if (!document.querySelector("dialog[open]") && !matchMedia("(pointer: coarse)").matches) answerLine.focus({ preventScroll: true });
}

/** @param {string} prompt @param {string} words */
async function sendAnswer(prompt, words) {
  // Stop highlighting the previous tag's result, so that it does not look like the result of this answer.
  document.querySelector(".messages .latest")?.classList.remove("latest");
  const reply = await send(`${url}/answer`, { method: "POST", body: new URLSearchParams({ prompt, line: words }) });
  showReply(replyArea, reply.refused ? { refused: words ? `“${words}” – ${reply.refused}` : reply.refused } : reply);
  playTone(reply.refused ? "warning" : "accepted");
}

/** @param {string | {place: number}} move */
async function moveOnSimulatedBench(move) {
  if (currentPrompt.id) showReply(replyArea, await sendJson(`${url}/move`, { prompt: currentPrompt.id, move }));
}

function connect() {
  events?.close();
  const source = (events = new EventSource(`${url}/events`));
  source.onmessage = ({ data }) => {
    const update = JSON.parse(data);
    // Reload after a lost connection. If the station was restarted, loading the page resumes the run.
    if (!offlineNotice.hidden && !update.is_working) location.reload();
    offlineNotice.hidden = true;
    applyUpdate(update);
  };
  source.onerror = () => {
    [offlineNotice.hidden, offlineNotice.textContent] = [false, document.body.dataset.unreachable];
    source.close();
    setTimeout(() => source === events && connect(), RECONNECT_DELAY_MS);
  };
}

on("submit", "#answer", (_, event) => {
  event.preventDefault();
  const [prompt, words] = [promptOfTypedLine || currentPrompt.id, answerLine.value.trim()];
  if (!words && (isPromptTooNew() || !prompt)) return;
  // Clear the line even if the answer is refused. Otherwise calipers would append their next value to it.
  setAnswerLine("");
  sendAnswer(prompt, words);
});
on("input", "#line", () => setAnswerLine(answerLine.value));
on("keydown", "#line", (_, event) => event.repeat && event.key === "Enter" && event.preventDefault());
on("click", "[data-line]", (button, { detail }) => {
  if (detail <= 1 && !isPromptTooNew()) sendAnswer(button.closest("[data-prompt]").dataset.prompt, button.dataset.line);
});
on("click", "[data-move]", (button, { detail }) => detail <= 1 && moveOnSimulatedBench(button.dataset.move));
on("click", "#tags button", (tag, { detail }) => {
  if (detail > 1) return;
  if (openPrompt()?.matches("[data-takes-exceptions]") && tag.matches(".asked")) {
    const words = answerLine.value.split(/[\s,]+/).filter(Boolean);
    setAnswerLine((tag.matches(".exception") ? words.filter((word) => word !== tag.textContent) : [...words, tag.textContent]).join(" "));
  } else if (document.querySelector(".bench")) {
    moveOnSimulatedBench({ place: Number(tag.textContent) });
  }
});
on("click", "#run", (_, { detail }) => detail > 0 && getSelection().isCollapsed && focusAnswerLine());
on("due", "[data-due]", () => playTone("due"));
document.querySelectorAll("dialog").forEach((dialog) => dialog.addEventListener("close", focusAnswerLine));

// Calipers act as a keyboard and type wherever the focus is, so send every digit or letter to the answer line.
document.addEventListener("keydown", ({ key, ctrlKey, metaKey, altKey, target }) => {
  const isText = key.length === 1 && key !== " " && !(ctrlKey || metaKey || altKey);
  if (isText && !target.closest("dialog[open]")) answerLine.focus({ preventScroll: true });
});

// Reconnect when the page becomes visible: after the device has slept, the connection may be dead without an
// error. A hidden page with no work in progress disconnects, because a browser allows only a few connections.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) connect();
  else if (!run.classList.contains("is-working")) events.close();
});

// If the station was stopped in the middle of this run, resume the run automatically.
if ("wasBrokenOff" in run.dataset) {
  const by = document.querySelector("#resume [name=by]").value;
  showReply(replyArea, await send(`${url}/resume`, { method: "POST", body: new URLSearchParams({ by }) }));
}
connect();
