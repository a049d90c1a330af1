// This script runs the grid of entries. It moves between cells, pastes from a spreadsheet, and sends the
// changed cells to the server.

import { on, submitOnce, sendJson, showReply } from "./forms.js";

/** @type {HTMLFormElement} */
const grid = document.getElementById("grid");

/** @param {Element} row @returns {HTMLInputElement[]} */
const cellsOf = (row) => [...row.querySelectorAll("[data-question]")];
/** @returns {HTMLInputElement[]} */
const changedCells = () => cellsOf(grid).filter((cell) => cell.value.trim() && cell.value !== cell.defaultValue);

function markChanges() {
  cellsOf(grid).forEach((cell) => cell.classList.toggle("changed", cell.value !== cell.defaultValue));
}

/**
 * Pairs each value of a pasted block with the cell that it goes into.
 * Returns `null` if a value has no cell, or if two values would go into the same cell.
 * @param {string[][]} block @param {HTMLInputElement} firstCell @returns {?[HTMLInputElement, string][]}
 */
function pasteTargets(block, firstCell) {
  const rows = [...firstCell.closest("tbody").rows];
  const [top, left] = [rows.indexOf(firstCell.closest("tr")), cellsOf(firstCell.closest("tr")).indexOf(firstCell)];
  const findRowOfTag = (name) => rows.find(({ dataset }) => name && [dataset.position, dataset.uid].includes(name.replace(/[\s:]/g, "").toUpperCase()));
  // The first column identifies the tags if the block is too wide to fit otherwise, or if every row starts
  // with a tag's position or UID.
  const rowsStartWithTag = block[0].length > cellsOf(rows[top]).length - left || (block[0].length > 1 && block.every(([name]) => findRowOfTag(name)));
  const targets = block.flatMap((values, rowOffset) => {
    const row = rowsStartWithTag ? findRowOfTag(values[0]) : rows[top + rowOffset];
    return values.slice(Number(rowsStartWithTag)).map((value, columnOffset) => [row && cellsOf(row)[left + columnOffset], value]);
  });
  const hasNoDuplicates = new Set(targets.map(([cell]) => cell)).size === targets.length;
  return hasNoDuplicates && targets.every(([cell]) => cell) ? targets : null;
}

on("paste", "[data-question]", (firstCell, event) => {
  event.preventDefault();
  const lines = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "").split(/\r\n|\r|\n/);
  const targets = pasteTargets(lines.map((line) => line.split("\t").map((value) => value.trim())), firstCell);
  targets?.forEach(([cell, value]) => (cell.value = value));
  showReply(grid, targets ? {} : { refused: grid.dataset.doesNotFit });
  markChanges();
});

// Enter moves along the row and then to the next row, because calipers send Enter after each value.
on("keydown", "[data-question]", (cell, event) => {
  const step = { Enter: 1, ArrowDown: cellsOf(cell.closest("tr")).length, ArrowUp: -cellsOf(cell.closest("tr")).length }[event.key];
  if (!step || event.isComposing) return;
  event.preventDefault();
  const allCells = cellsOf(grid);
  const next = allCells[allCells.indexOf(cell) + step];
  next?.focus();
  next?.select();
});
on("input", "[data-question]", markChanges);

on("submit", "#grid", (_, event) => {
  event.preventDefault();
  submitOnce(grid, async () => {
    const { reason, by, sure } = grid.elements;
    const sent = changedCells().map((cell) => ({ cell, entry: { ...cell.dataset, value: cell.value } }));
    const cells = sent.map(({ entry }) => entry);
    const reply = await sendJson(grid.action, { cells, reason: reason.value, by: by.value, sure: sure.checked });
    showReply(grid, reply);
    if (reply.refused) return;
    sent.forEach(({ cell, entry }) => (cell.defaultValue = entry.value));
    [reason.value, sure.checked] = ["", false];
    markChanges();
  });
});

addEventListener("beforeunload", (event) => changedCells().length > 0 && event.preventDefault());
cellsOf(grid).find((cell) => !cell.value)?.focus();
