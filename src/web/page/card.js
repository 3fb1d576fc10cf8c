// A device on the room page: its condition, its power, and its everyday controls.
import { controlFor } from "./controls.js";
import { html, setText } from "./dom.js";
import { matrix } from "./matrix.js";
import { CONDITIONS, conditionOf } from "./words.js";

/** A larger matrix gets a menu for each output. */
const GRID_CELLS_MAX = 33 * 32;
const NARROW_GRID_INPUTS = 5;

/**
 * @param {Device} device
 * @returns {Part}
 */
export function badge(device) {
  const element = html("span", { class: "badge" });
  function update() {
    element.dataset.condition = conditionOf(device);
    setText(element, CONDITIONS[conditionOf(device)].badge);
  }
  return { element, update };
}

/**
 * @param {Device} device
 * @param {string[]} names
 * @returns {[string, PropertyMeta][]}
 */
function everyday(device, names) {
  return Object.entries(device.meta.properties).filter(
    ([name]) => names.includes(name) && device.layout.everyday.includes(name),
  );
}

/**
 * @param {Device} device
 * @returns {Part | null} null if it has nothing for the room
 */
export function card(device) {
  const { layout } = device;
  if (!layout.everyday.length) return null;
  const grids = layout.matrices.filter(
    ({ outputs, inputs }) => everyday(device, outputs).length && outputs.length * inputs.length <= GRID_CELLS_MAX,
  );
  const apart = ["power_state", layout.power, ...grids.flatMap((grid) => grid.outputs)];
  /** @param {string[]} names */
  const controls = (names) => everyday(device, names).map((entry) => controlFor(device, ...entry, "room"));

  const power = controls(layout.power ? [layout.power] : []);
  const rest = [
    ...grids.map(({ outputs, inputs }) => matrix(device, everyday(device, outputs), inputs)),
    ...controls(layout.everyday.filter((name) => !apart.includes(name))),
  ];
  /** @param {string} kind */
  const ofKind = (kind) => rest.map((part) => part.element).filter((element) => element.classList.contains(kind));
  const body = html("fieldset", {}, ...rest.map((part) => part.element));
  const [toggles, readings] = [ofKind("toggle"), ofKind("reading")];
  if (toggles[0]) {
    const tiles = html("div", { class: "toggles" });
    toggles[0].before(tiles);
    tiles.append(...toggles);
  }
  if (readings.length) body.append(html("div", { class: "readings" }, ...readings));

  const status = badge(device);
  const notice = html("p", { class: "notice", role: "status" });
  const heading = html("header", {}, html("h2", {}, device.meta.label), status.element);
  const attributes = { class: "card device", "aria-label": device.meta.label };
  const element = html("section", attributes, heading, power[0]?.element, notice, body);
  const isWide = grids.some((grid) => grid.inputs.length > NARROW_GRID_INPUTS);
  element.classList.toggle("wide", isWide);

  function update() {
    const condition = conditionOf(device);
    const asleep = layout.sleeps && ["standby", "warming", "cooling"].includes(condition);
    element.dataset.condition = condition;
    setText(notice, CONDITIONS[condition].notice);
    // Power stays, since some devices are silent in standby.
    body.disabled = asleep || condition === "offline";
    for (const part of [status, ...power, ...rest]) part.update();
  }
  return { element, update };
}
