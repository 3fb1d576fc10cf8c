// A matrix as a grid: a row for each output, a column for each input.
import { commandFor } from "./command.js";
import { button, html } from "./dom.js";

/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };

/**
 * @param {PropertyMeta} output
 * @param {string} input as the profile names it
 */
const optionFor = (output, input) => output.labels?.[input] ?? input;

/**
 * Tab stops once in the grid, and the arrow keys move within it.
 * @param {(HTMLButtonElement | null)[][]} cells
 */
function steerByArrows(cells) {
  let current = cells.flat().find((cell) => cell);
  if (current) current.tabIndex = 0;
  cells.forEach((row, y) =>
    row.forEach((cell, x) => {
      cell?.addEventListener("focus", () => {
        if (current) current.tabIndex = -1;
        current = cell;
        cell.tabIndex = 0;
      });
      cell?.addEventListener("keydown", (event) => {
        const arrow = ARROWS[event.key];
        if (!arrow) return;
        event.preventDefault();
        let [next, steps] = [/** @type {HTMLButtonElement | null | undefined} */ (null), 1];
        for (; next === null; steps++) next = cells[y + arrow[0] * steps]?.[x + arrow[1] * steps];
        next?.focus();
      });
    }),
  );
}

/**
 * @param {Device} device
 * @param {[string, PropertyMeta][]} outputs
 * @param {string[]} allInputs
 * @returns {Part}
 */
export function matrix(device, outputs, allInputs) {
  /** @type {(output: PropertyMeta, input: string) => boolean} */
  const offers = (output, input) => output.options?.includes(optionFor(output, input)) ?? false;
  const columns = allInputs
    .filter((input) => outputs.some(([, output]) => offers(output, input)))
    .map((input) => ({ input, label: outputs.map(([, output]) => output.labels?.[input]).find(Boolean) ?? input }));

  const rows = outputs.map(([name, output]) => {
    const command = commandFor(device, name, update);
    const cells = columns.map(({ input, label }) => {
      const attributes = { tabindex: -1, "aria-label": `${label} to ${output.label}` };
      return offers(output, input) ? button(attributes, () => command.send(optionFor(output, input))) : null;
    });
    function update() {
      columns.forEach(({ input }, x) => {
        if (cells[x]) command.drawChoice(cells[x], optionFor(output, input), device.state[name]);
      });
    }
    const heading = html("th", { scope: "row" }, html("div", {}, html("span", {}, output.label), command.mark));
    const element = html("tr", {}, heading, ...cells.map((cell) => html("td", {}, cell)));
    command.failure.dataset.about = output.label;
    return { element, update, cells, failure: command.failure };
  });
  steerByArrows(rows.map((row) => row.cells));

  const head = html("tr", {}, html("td"), ...columns.map(({ label }) => html("th", { scope: "col" }, label)));
  const body = html("tbody", {}, ...rows.map((row) => row.element));
  const table = html("table", { "aria-label": "Routes" }, html("thead", {}, head), body);
  const grid = html("div", { class: "scroller" }, table);
  return {
    element: html("div", { class: "control matrix" }, grid, ...rows.map((row) => row.failure)),
    update: () => rows.forEach((row) => row.update()),
  };
}
