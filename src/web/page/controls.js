// Chooses the control for a property.
import { buttons, menu, menuWithButton, toggle } from "./choices.js";
import { html, setText } from "./dom.js";
import { slider } from "./slider.js";
import { windowControl } from "./window.js";
import { valueText } from "./words.js";

/** More options than these go into a menu. */
const BUTTONS_MAX = 8;
const BUTTONS_MAX_IN_A_LIST = 2;

/**
 * @param {Device} device
 * @param {string} name
 * @param {PropertyMeta} property
 * @returns {Part}
 */
function reading(device, name, property) {
  const value = html("span", { class: "value" });
  return {
    element: html("p", { class: "control reading" }, html("span", {}, property.label), " ", value),
    update: () => setText(value, valueText(property, device.state[name])),
  };
}

/**
 * @param {Device} device
 * @param {string} name
 * @param {PropertyMeta} property
 * @param {"room" | "technician"} page
 * @returns {Part}
 */
export function controlFor(device, name, property, page) {
  const inRoom = page === "room";
  const options = (inRoom && device.layout.buttons[name]) || (property.options ?? []);
  if (property.access === "read" || property.kind === "text") return reading(device, name, property);
  if (property.kind === "number") return slider(device, name, property, !inRoom);
  if (property.kind === "group") return windowControl(device, name, property);
  if (device.layout.guarded.includes(name)) return menuWithButton(device, name, property);
  // Power takes two buttons, so that a second, impatient press cannot undo the first.
  const isPlainSwitch = property.kind === "switch" && name !== device.layout.power && options.length === 2;
  if (inRoom && isPlainSwitch && property.access === "read-write") return toggle(device, name, property);
  const fits = options.length <= (inRoom ? BUTTONS_MAX : BUTTONS_MAX_IN_A_LIST);
  if (fits || (inRoom && property.kind === "action")) return buttons(device, name, property, options);
  return (property.access === "write" ? menuWithButton : menu)(device, name, property);
}
