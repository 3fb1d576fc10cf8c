// The control for a number.
import { commandFor, framed } from "./command.js";
import { button, html, setText } from "./dom.js";
import { valueText } from "./words.js";

const SIDEWAYS_PX = 8;

/**
 * A box for an exact number. It follows the device, except while someone types in it.
 * @param {PropertyMeta} property
 * @param {string} label
 * @param {(value: number) => void} enter
 */
export function numberBox(property, label, enter) {
  const { min, max, step } = property;
  const element = html("input", { type: "number", min, max, step, required: true, "aria-label": label });
  let typing = false;
  element.addEventListener("input", () => (typing = true));
  element.addEventListener("blur", () => (typing = false));
  element.addEventListener("change", () => {
    if (!element.reportValidity()) return;
    typing = false;
    enter(element.valueAsNumber);
  });
  /** @param {Value | null | undefined} value */
  function show(value) {
    if (!typing) element.value = String(value ?? "");
  }
  return { element, show };
}

/**
 * A browser moves the knob as soon as a finger lands, even one that goes on to scroll the page. So a touch counts only
 * once it has moved sideways, or lifts without having scrolled.
 * @param {HTMLInputElement} range
 * @param {(value: number) => void} move
 * @param {() => void} release
 * @returns {() => boolean} whether a pointer holds the knob
 */
function followDrags(range, move, release) {
  /** @type {PointerEvent | null} */
  let start = null;
  let [isMeant, hasMoved] = [true, false];
  function confirm() {
    if (!isMeant && hasMoved) move(range.valueAsNumber);
    isMeant = true;
  }
  function end() {
    start = null;
    release();
  }
  range.addEventListener("input", () => {
    hasMoved = true;
    if (isMeant) move(range.valueAsNumber);
    else if (!start) release();
  });
  range.addEventListener("pointerdown", (event) => {
    [start, isMeant, hasMoved] = [event, event.pointerType !== "touch", false];
  });
  range.addEventListener("pointermove", ({ clientX, clientY }) => {
    if (start && Math.abs(clientX - start.clientX) > Math.max(SIDEWAYS_PX, Math.abs(clientY - start.clientY)))
      confirm();
  });
  range.addEventListener("pointerup", () => {
    confirm();
    end();
  });
  for (const event of ["pointercancel", "blur"]) range.addEventListener(event, end);
  for (const event of ["touchend", "touchcancel"])
    range.addEventListener(event, () => setTimeout(() => (isMeant = true)));
  return () => start !== null;
}

/**
 * @param {Device} device
 * @param {string} name
 * @param {PropertyMeta} property
 * @param {boolean} exact with a box to type in
 * @returns {Part}
 */
export function slider(device, name, property, exact) {
  const { min = 0, max = 0, step = 1, label } = property;
  const command = commandFor(device, name, update);
  const range = html("input", { type: "range", min, max, step, value: min, "aria-label": label });
  const text = html("span", { class: "value" });
  const box = exact ? numberBox(property, `${label}, exact`, (value) => command.sendLatest(value)) : null;
  const shown = () => command.wanted ?? device.state[name];
  /** @param {number} direction */
  function nudge(direction) {
    const from = shown();
    if (typeof from !== "number") return;
    const to = Math.min(max, Math.max(min, Number((from + direction * step).toFixed(9))));
    // Above a user's `max`, "up" must not bring the level down.
    if ((to - from) * direction > 0) command.sendLatest(to);
  }
  const down = button({ class: "step", "aria-label": `${label} down` }, () => nudge(-1), "−");
  const up = button({ class: "step", "aria-label": `${label} up` }, () => nudge(1), "+");

  const isHeld = followDrags(range, (value) => command.sendLatest(value), update);

  function update() {
    const value = shown();
    const known = typeof value === "number";
    if (!isHeld() && (known || property.access !== "write")) range.value = String(known ? value : min);
    range.style.setProperty("--share", String((range.valueAsNumber - min) / (max - min || 1)));
    range.classList.toggle("unknown", !known);
    range.setAttribute("aria-valuetext", known ? valueText(property, value) : "unknown");
    down.disabled = up.disabled = !known;
    text.classList.toggle("wanted", value !== device.state[name] && command.wanted !== null);
    setText(text, box ? (property.unit ?? "") : valueText(property, value));
    box?.show(value);
  }
  const row = html("div", { class: "row" }, down, range, up, box?.element);
  return { element: framed(property, command, text, row), update };
}
