// The LED window: a rectangle to drag, and its four numbers.
import { commandFor, framed } from "./command.js";
import { html, setText } from "./dom.js";
import { numberBox } from "./slider.js";
import { valueText } from "./words.js";

/** @typedef {{ width: number, height: number }} Size */

const FIELDS = /** @type {const} */ ({ x: "Left", y: "Top", width: "Width", height: "Height" });
const PICTURES = [1280, 1920, 2560, 3840].map((width) => ({ width, height: (width * 9) / 16 }));
const KEY_STEP = 8;
const ARMED_MS = 15000;
/** @type {Record<string, [number, number]>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/**
 * The device does not tell its picture's size. This is the smallest usual one that holds the window, within the
 * largest width and height that may be set.
 * @param {Rectangle} area
 * @param {Size} largest
 * @returns {Size}
 */
function pictureFor(area, largest) {
  const [right, bottom] = [area.x + area.width, area.y + area.height];
  const usual = PICTURES.find((size) => size.width >= right && size.height >= bottom) ?? largest;
  return {
    width: Math.max(right, Math.min(usual.width, largest.width)),
    height: Math.max(bottom, Math.min(usual.height, largest.height)),
  };
}

/**
 * @param {Rectangle} from
 * @param {boolean} resizes
 * @param {number} right
 * @param {number} down
 * @param {Size} picture
 * @param {(field: keyof Rectangle) => PropertyMeta} limits
 * @returns {Rectangle}
 */
function moved(from, resizes, right, down, picture, limits) {
  /** @type {(field: keyof Rectangle, by: number, room: number) => number} */
  const within = (field, by, room) =>
    Math.max(limits(field).min ?? 0, Math.min(Math.round(from[field] + by), room, limits(field).max ?? room));
  if (resizes) {
    const width = within("width", right, picture.width - from.x);
    return { ...from, width, height: within("height", down, picture.height - from.y) };
  }
  const x = within("x", right, picture.width - from.width);
  return { ...from, x, y: within("y", down, picture.height - from.height) };
}

/**
 * @param {HTMLElement} element
 * @param {Rectangle | null} area
 * @param {Size} picture
 */
function place(element, area, picture) {
  element.hidden = !area;
  if (!area) return;
  element.style.left = `${(100 * area.x) / picture.width}%`;
  element.style.top = `${(100 * area.y) / picture.height}%`;
  element.style.width = `${(100 * area.width) / picture.width}%`;
  element.style.height = `${(100 * area.height) / picture.height}%`;
}

/**
 * @param {Device} device
 * @param {string} name
 * @param {PropertyMeta} property
 * @returns {Part}
 */
export function windowControl(device, name, property) {
  /** @param {keyof Rectangle} field */
  const limits = (field) => device.meta.properties[property.fields?.[field] ?? ""] ?? property;
  const largest = { width: limits("width").max ?? 1920, height: limits("height").max ?? 1080 };
  const command = commandFor(device, name, update);
  const text = html("span", { class: "value" });
  const corner = html("span", { class: "corner" });
  const ghost = html("div", { class: "ghost" });
  const help = `${property.label}: the arrow keys move it, and with Shift resize it`;
  const box = html("div", { class: "box", tabindex: 0, role: "application", "aria-label": help }, corner);
  const stage = html("div", { class: "stage" }, ghost, box);
  let picture = pictureFor({ x: 0, y: 0, width: 1, height: 1 }, largest);
  /** @type {{ from: Rectangle, to: Rectangle, start: PointerEvent } | null} */
  let drag = null;

  const held = () => /** @type {Rectangle | null} */ (device.state[name] ?? null);
  /** Without feedback, what was last sent from here is all that is known. */
  let lastSent = property.access === "write" ? { x: 0, y: 0, ...picture } : null;
  const shown = () => drag?.to ?? /** @type {Rectangle | null} */ (command.wanted) ?? held() ?? lastSent;
  /** @param {Rectangle} area */
  function send(area) {
    lastSent &&= area;
    command.sendLatest(area);
  }

  const boxes = /** @type {(keyof Rectangle)[]} */ (Object.keys(FIELDS)).map((field) => {
    const enter = (/** @type {number} */ value) => send(/** @type {Rectangle} */ ({ ...shown(), [field]: value }));
    return { field, ...numberBox(limits(field), FIELDS[field], enter) };
  });

  // A finger that only scrolls the page must not move the picture in a show, so it has to tap first.
  let disarming = 0;
  function arm() {
    box.classList.add("armed");
    clearTimeout(disarming);
    disarming = setTimeout(() => box.classList.remove("armed"), ARMED_MS);
  }
  box.addEventListener("click", arm);
  box.addEventListener("pointerdown", (start) => {
    const from = shown();
    if (!from || start.button || box.closest(":disabled")) return;
    if (start.pointerType !== "mouse" && !box.classList.contains("armed")) return;
    arm();
    box.setPointerCapture(start.pointerId);
    drag = { from, to: from, start };
  });
  box.addEventListener("pointermove", (event) => {
    if (drag?.start.pointerId !== event.pointerId) return;
    const scale = picture.width / stage.clientWidth;
    const [right, down] = [event.clientX - drag.start.clientX, event.clientY - drag.start.clientY];
    drag.to = moved(drag.from, drag.start.target === corner, right * scale, down * scale, picture, limits);
    update();
  });
  // The wall takes most of a second for a move, so it gets only where the drag ends.
  box.addEventListener("pointerup", () => {
    if (drag && JSON.stringify(drag.to) !== JSON.stringify(drag.from)) send(drag.to);
  });
  box.addEventListener("lostpointercapture", () => {
    drag = null;
    update();
  });
  box.addEventListener("keydown", (event) => {
    const [from, arrow] = [shown(), ARROWS[event.key]];
    if (!from || !arrow || box.closest(":disabled")) return;
    event.preventDefault();
    send(moved(from, event.shiftKey, arrow[0] * KEY_STEP, arrow[1] * KEY_STEP, picture, limits));
  });

  function update() {
    const area = shown();
    const unconfirmed = JSON.stringify(area) !== JSON.stringify(held());
    // The picture only grows, so that it does not jump under a finger.
    if (area && (area.x + area.width > picture.width || area.y + area.height > picture.height)) {
      picture = pictureFor(area, largest);
    }
    stage.style.aspectRatio = `${picture.width} / ${picture.height}`;
    place(box, area, picture);
    place(ghost, unconfirmed ? held() : null, picture);
    box.classList.toggle("wanted", unconfirmed);
    setText(text, valueText(property, area === lastSent && !command.wanted ? null : area));
    for (const { field, element, show } of boxes) {
      element.disabled = !area;
      show(area?.[field]);
    }
  }
  const numbers = boxes.map(({ field, element }) => html("label", {}, FIELDS[field], element));
  return { element: framed(property, command, text, stage, html("div", { class: "numbers" }, ...numbers)), update };
}
