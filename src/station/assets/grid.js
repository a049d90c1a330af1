// The grid of entries: moving about in it, pasting into it, and sending what has changed.

import { on, once, sendJson, tell } from "./forms.js";

/** @type {HTMLFormElement} */
const grid = document.getElementById("grid");

/** @param {Element} row @returns {HTMLInputElement[]} */
const cellsOf = (row) => [...row.querySelectorAll("[data-question]")];
/** @returns {HTMLInputElement[]} */
const changed = () => cellsOf(grid).filter((cell) => cell.value.trim() && cell.value !== cell.defaultValue);

function markChanges() {
  cellsOf(grid).forEach((cell) => cell.classList.toggle("changed", cell.value !== cell.defaultValue));
}

/** Where each value of a block goes, or `null` if one has no place.
 * @param {string[][]} block @param {HTMLInputElement} corner @returns {?[HTMLInputElement, string][]} */
function places(block, corner) {
  const rows = [...corner.closest("tbody").rows];
  const [top, left] = [rows.indexOf(corner.closest("tr")), cellsOf(corner.closest("tr")).indexOf(corner)];
  const rowNamed = (name) => rows.find(({ dataset }) => name && [dataset.position, dataset.uid].includes(name.replace(/[\s:]/g, "").toUpperCase()));
  // One column too many, or a tag's name at the head of every row: then the rows say whose they are.
  const isNamed = block[0].length > cellsOf(rows[top]).length - left || (block[0].length > 1 && block.every(([name]) => rowNamed(name)));
  const found = block.flatMap((values, down) => {
    const row = isNamed ? rowNamed(values[0]) : rows[top + down];
    return values.slice(Number(isNamed)).map((value, across) => [row && cellsOf(row)[left + across], value]);
  });
  const isEachOnce = new Set(found.map(([cell]) => cell)).size === found.length;
  return isEachOnce && found.every(([cell]) => cell) ? found : null;
}

on("paste", "[data-question]", (corner, event) => {
  event.preventDefault();
  const lines = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "").split(/\r\n|\r|\n/);
  const found = places(lines.map((line) => line.split("\t").map((value) => value.trim())), corner);
  found?.forEach(([cell, value]) => (cell.value = value));
  tell(grid, found ? {} : { refused: grid.dataset.doesNotFit });
  markChanges();
});

// Enter goes along the row and on to the next, as calipers need.
on("keydown", "[data-question]", (cell, event) => {
  const step = { Enter: 1, ArrowDown: cellsOf(cell.closest("tr")).length, ArrowUp: -cellsOf(cell.closest("tr")).length }[event.key];
  if (!step || event.isComposing) return;
  event.preventDefault();
  const all = cellsOf(grid);
  const next = all[all.indexOf(cell) + step];
  next?.focus();
  next?.select();
});
on("input", "[data-question]", markChanges);

on("submit", "#grid", (_, event) => {
  event.preventDefault();
  once(grid, async () => {
    const { reason, by, sure } = grid.elements;
    const sent = changed().map((cell) => ({ cell, entry: { ...cell.dataset, value: cell.value } }));
    const cells = sent.map(({ entry }) => entry);
    const reply = await sendJson(grid.action, { cells, reason: reason.value, by: by.value, sure: sure.checked });
    tell(grid, reply);
    if (reply.refused) return;
    sent.forEach(({ cell, entry }) => (cell.defaultValue = entry.value));
    [reason.value, sure.checked] = ["", false];
    markChanges();
  });
});

addEventListener("beforeunload", (event) => changed().length > 0 && event.preventDefault());
cellsOf(grid).find((cell) => !cell.value)?.focus();
