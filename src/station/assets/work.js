// A run's page: shows what the server sends, and passes on what the operator says.

import { countDown, on, send, sendJson, tell } from "./forms.js";

/** @typedef {{parts: Record<string, string>, marks: string, cue: ?[number, string], now: number, is_working: boolean}} Update */

/** A click or a bare Enter this soon after a new prompt was meant for the one before. */
const TOO_SOON_MS = 350;
const SCROLL_AFTER_MS = 100;
const RECONNECT_AFTER_MS = 1000;
/** Pitches in hertz, played one after the other. */
const TUNES = { pass: [1320], fail: [330, 220, 220], warning: [660, 660], due: [880, 1100, 1320], taken: [880] };

const [run, line, told, offline, sound] = ["run", "line", "told", "offline", "sound"].map((id) => document.getElementById(id));
const url = run.dataset.url;

/** @type {?EventSource} */
let events = null;
/** @type {?AudioContext} */
let audio = null;
/** The last message that was sounded. Undefined until the first update. @type {number | undefined} */
let sounded;
/** The prompt that the keyboard answers, and when it came. */
let current = { id: "", since: 0 };
/** The prompt that was open when the line was begun. */
let typedFor = "";
/** The map's buttons, by position. @type {Map<string, HTMLElement>} */
let tiles = new Map();
/** What they show. A large sample is slow to draw, so only those that change are touched. */
let shownMarks = "";

/** @returns {?HTMLElement} */
const openPrompt = () => document.querySelector("[data-prompt]");
const isTooSoon = () => performance.now() - current.since < TOO_SOON_MS;

/** @param {keyof TUNES} tone */
function play(tone) {
  if (!sound.checked) return;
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
function show({ parts, marks, cue, now, is_working }) {
  for (const [id, html] of Object.entries(parts)) document.getElementById(id).innerHTML = html;
  if (parts.map) [tiles, shownMarks] = [new Map([...document.querySelectorAll("#tags button")].map((tile) => [tile.textContent, tile])), ""];
  const hasBegun = is_working && !run.classList.contains("is-working");
  run.classList.toggle("is-working", is_working);
  if (hasBegun) keepTheKeyboard();

  const id = openPrompt()?.dataset.prompt ?? "";
  if (id !== current.id) current = { id, since: performance.now() };
  const [number, tone] = cue ?? [0];
  if (tone && sounded !== undefined && number !== sounded) {
    play(tone);
    tell(told, {});
  }
  sounded = number;

  showMarks(marks);
  showTheLine();
  countDown(now);
  document.querySelector("#resume .to-draw-more").hidden = !document.querySelector("[data-needs-its-list]");
  if (parts.stages) bringIntoView(document.querySelector("[aria-current]"));
  // The last tag's result is seen first.
  if (parts.prompt) setTimeout(() => bringIntoView(document.querySelector(".asked")), SCROLL_AFTER_MS);
}

/** @param {string} marks */
function showMarks(marks) {
  [...tiles.values()].forEach((tile, index) => {
    if (marks[index] !== shownMarks[index]) tile.dataset.mark = marks[index];
  });
  shownMarks = marks;
  const asked = openPrompt()?.dataset.tags.split(" ") ?? [];
  singleOut("asked", asked);
  singleOut("only-one", asked.length === 1 ? asked : []);
}

/** Gives these tags the class, and takes it from all others. @param {string} name @param {string[]} positions */
function singleOut(name, positions) {
  const chosen = new Set(positions.map((position) => tiles.get(position)));
  document.querySelectorAll(`#tags .${name}`).forEach((tile) => chosen.delete(tile) || tile.classList.remove(name));
  chosen.forEach((tile) => tile?.classList.add(name));
}

/** Scrolls its list, and never the page. @param {?HTMLElement} item */
function bringIntoView(item) {
  const list = item?.closest("#tags, .stages");
  if (!list) return;
  const [inner, outer] = [item.getBoundingClientRect(), list.getBoundingClientRect()];
  if (inner.top < outer.top || inner.bottom > outer.bottom) list.scrollTop += inner.top - outer.top - outer.height / 3;
}

/** A button must not overrule a line that is half typed: "all of them" would pass the tags that it names. */
function showTheLine() {
  singleOut("named", openPrompt()?.matches("[data-takes-exceptions]") ? line.value.split(/[\s,]+/) : []);
  document.querySelectorAll("[data-line]").forEach((button) => (button.disabled = line.value.trim() !== ""));
}

/** @param {string} text */
function setTheLine(text) {
  line.value = text;
  typedFor = text ? typedFor || current.id : "";
  showTheLine();
}

function keepTheKeyboard() {
  // On a touch screen, focus would bring up a keyboard over the map.
  if (!document.querySelector("dialog[open]") && !matchMedia("(pointer: coarse)").matches) line.focus({ preventScroll: true });
}

/** @param {string} prompt @param {string} words */
async function answer(prompt, words) {
  // The last tag's result must not be taken for the result of this answer.
  document.querySelector(".messages .latest")?.classList.remove("latest");
  const reply = await send(`${url}/answer`, { method: "POST", body: new URLSearchParams({ prompt, line: words }) });
  tell(told, reply.refused ? { refused: words ? `“${words}” – ${reply.refused}` : reply.refused } : reply);
  play(reply.refused ? "warning" : "taken");
}

/** @param {string | {place: number}} move */
async function makeAMove(move) {
  if (current.id) tell(told, await sendJson(`${url}/move`, { prompt: current.id, move }));
}

function listen() {
  events?.close();
  const source = (events = new EventSource(`${url}/events`));
  source.onmessage = ({ data }) => {
    const update = JSON.parse(data);
    // A station that was started again takes the work up when the page is loaded.
    if (!offline.hidden && !update.is_working) location.reload();
    offline.hidden = true;
    show(update);
  };
  source.onerror = () => {
    [offline.hidden, offline.textContent] = [false, document.body.dataset.unreachable];
    source.close();
    setTimeout(() => source === events && listen(), RECONNECT_AFTER_MS);
  };
}

on("submit", "#answer", (_, event) => {
  event.preventDefault();
  const [prompt, words] = [typedFor || current.id, line.value.trim()];
  if (!words && (isTooSoon() || !prompt)) return;
  // Cleared even if it is refused: calipers would add their next number to it.
  setTheLine("");
  answer(prompt, words);
});
on("input", "#line", () => setTheLine(line.value));
on("keydown", "#line", (_, event) => event.repeat && event.key === "Enter" && event.preventDefault());
on("click", "[data-line]", (button, { detail }) => {
  if (detail <= 1 && !isTooSoon()) answer(button.closest("[data-prompt]").dataset.prompt, button.dataset.line);
});
on("click", "[data-move]", (button, { detail }) => detail <= 1 && makeAMove(button.dataset.move));
on("click", "#tags button", (tag, { detail }) => {
  if (detail > 1) return;
  if (openPrompt()?.matches("[data-takes-exceptions]") && tag.matches(".asked")) {
    const words = line.value.split(/[\s,]+/).filter(Boolean);
    setTheLine((tag.matches(".named") ? words.filter((word) => word !== tag.textContent) : [...words, tag.textContent]).join(" "));
  } else if (document.querySelector(".bench")) {
    makeAMove({ place: Number(tag.textContent) });
  }
});
on("click", "#run", (_, { detail }) => detail > 0 && getSelection().isCollapsed && keepTheKeyboard());
on("due", "[data-due]", () => play("due"));
document.querySelectorAll("dialog").forEach((dialog) => dialog.addEventListener("close", keepTheKeyboard));

// Calipers type wherever the focus is, so a digit or a letter always goes to the line.
document.addEventListener("keydown", ({ key, ctrlKey, metaKey, altKey, target }) => {
  const isText = key.length === 1 && key !== " " && !(ctrlKey || metaKey || altKey);
  if (isText && !target.closest("dialog[open]")) line.focus({ preventScroll: true });
});

// After a sleep the connection may be dead with no sign of it. And a browser allows only a few at once.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) listen();
  else if (!run.classList.contains("is-working")) events.close();
});

if ("wasBrokenOff" in run.dataset) {
  const by = document.querySelector("#resume [name=by]").value;
  tell(told, await send(`${url}/resume`, { method: "POST", body: new URLSearchParams({ by }) }));
}
listen();
