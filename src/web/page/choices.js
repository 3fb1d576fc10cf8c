// Controls for switches, selects and actions.
import { commandFor, framed } from "./command.js";
import { button, form, html, setText } from "./dom.js";
import { optionText, valueText } from "./words.js";

/**
 * A tile that is lit while the switch is on.
 * @param {Device} device
 * @param {string} name
 * @param {PropertyMeta} property
 * @returns {Part}
 */
export function toggle(device, name, property) {
  const [off = "OFF", on = "ON"] = offAndOn(property);
  const command = commandFor(device, name, update);
  const value = html("span", { class: "value", "aria-hidden": "true" });
  const tile = button(
    { role: "switch", "aria-label": property.label },
    () => command.send((command.wanted ?? device.state[name]) === on ? off : on),
    html("span", { class: "name" }, property.label),
    value,
  );
  function update() {
    const held = device.state[name];
    tile.setAttribute("aria-checked", String(held === on));
    tile.classList.toggle("wanted", command.wanted !== null && command.wanted !== held);
    setText(value, valueText(property, held));
  }
  return { element: html("div", { class: "control toggle" }, tile, command.mark, command.failure), update };
}

/** @param {PropertyMeta} property */
function offAndOn(property) {
  return ["OFF", "ON"].map((option) => property.labels?.[option] ?? option);
}

/**
 * A button for each option.
 * @param {Device} device
 * @param {string} name
 * @param {PropertyMeta} property
 * @param {string[]} options
 * @returns {Part}
 */
export function buttons(device, name, property, options) {
  const command = commandFor(device, name, update);
  const other = html("span", { class: "value" });
  const items = options.map((option) => ({
    option,
    element: button({}, () => command.send(option), optionText(property, option)),
  }));
  function update() {
    const held = device.state[name];
    for (const { option, element } of items) {
      if (property.access === "write") element.classList.toggle("wanted", command.wanted === option);
      else command.drawChoice(element, option, held);
    }
    // The front panel can choose what the configuration does not offer.
    setText(other, typeof held === "string" && !options.includes(held) ? held : "");
  }
  const row = html("div", { class: "choices" }, ...items.map((item) => item.element));
  return { element: framed(property, command, other, row), update };
}

/**
 * @param {PropertyMeta} property
 * @param {HTMLOptionElement} first
 */
function list(property, first) {
  const options = (property.options ?? []).map((option) => new Option(optionText(property, option), option));
  first.disabled = true;
  return html("select", { "aria-label": property.label, required: true }, first, ...options);
}

/**
 * @param {Device} device
 * @param {string} name
 * @param {PropertyMeta} property
 * @returns {Part}
 */
export function menu(device, name, property) {
  const command = commandFor(device, name, update);
  const other = new Option("–", "");
  const select = list(property, other);
  /** @type {string | undefined} */
  let drawn;
  select.addEventListener("change", () => command.sendLatest(select.value));
  function update() {
    const value = String(command.wanted ?? device.state[name] ?? "–");
    // Setting it again would close the open menu on some phones.
    if (value === drawn) return;
    drawn = other.text = value;
    other.hidden = property.options?.includes(value) ?? false;
    select.value = other.hidden ? value : "";
  }
  return { element: framed(property, command, null, select), update };
}

/**
 * For actions, where passing over an option must not send it.
 * @param {Device} device
 * @param {string} name
 * @param {PropertyMeta} property
 * @returns {Part}
 */
export function menuWithButton(device, name, property) {
  const command = commandFor(device, name, () => {});
  const select = list(property, new Option("Choose", "", true, true));
  function submit() {
    if (!device.layout.guarded.includes(name) || confirm(`${property.label} on ${device.meta.label}?`)) {
      command.send(select.value);
    }
  }
  const row = form({ class: "row" }, submit, select, html("button", {}, "Send"));
  return { element: framed(property, command, null, row), update() {} };
}
