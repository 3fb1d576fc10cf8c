// One control's requests, and how the last of them went: pending, then confirmed or why it failed.
import { post } from "./api.js";
import { html, setText } from "./dom.js";
import { failureText, succeeded } from "./words.js";

const CONFIRMED_MS = 1500;
const FAILED_MS = 30000;
/** A result can overtake the state that it reports. */
const SETTLE_MS = 400;

/** @type {Record<string, string>} */
const MARKS = { pending: "Working", ok: "Done", sent: "Sent" };

export class Command {
  /** @type {Value | null} what was asked for, until the device has answered */
  wanted = null;
  /** @type {Value | null} */
  #next = null;
  #pending = false;
  #count = 0;
  #timer = 0;
  #words = html("span", { class: "unseen" });
  mark = html("span", { class: "mark", role: "status" }, this.#words);
  failure = html("p", { class: "failure", role: "alert" });

  /**
   * @param {string} path
   * @param {() => void} redraw
   */
  constructor(path, redraw) {
    this.path = path;
    this.redraw = redraw;
  }

  /**
   * @param {string} phase
   * @param {string} failure
   */
  #show(phase, failure = "") {
    clearTimeout(this.#timer);
    this.mark.dataset.phase = phase;
    setText(this.#words, MARKS[phase] ?? "");
    setText(this.failure, failure);
    if (phase && phase !== "pending")
      this.#timer = setTimeout(() => this.#show(""), failure ? FAILED_MS : CONFIRMED_MS);
    this.redraw();
  }

  /** @param {Value} value */
  async send(value) {
    const number = ++this.#count;
    this.wanted = value;
    this.#pending = true;
    this.#show("pending");
    const result = await post(this.path, JSON.stringify(typeof value === "object" ? value : { value }));
    if (number !== this.#count) return;
    const next = this.#next;
    this.#pending = false;
    this.#next = null;
    if (next !== null && result.status !== "lost") this.send(next);
    else this.#finish(result, number);
  }

  /**
   * For a drag: one request at a time, and then only the latest value.
   * @param {Value} value
   */
  sendLatest(value) {
    if (!this.#pending) {
      this.send(value);
      return;
    }
    this.wanted = this.#next = value;
    this.redraw();
  }

  /**
   * @param {Result} result
   * @param {number} number
   */
  #finish(result, number) {
    if (result.status !== "ok") this.wanted = null;
    if (!succeeded(result)) this.#show("failed", failureText(result));
    else this.#show(result.status === "superseded" ? "" : result.status);
    setTimeout(() => {
      if (number !== this.#count) return;
      this.wanted = null;
      this.redraw();
    }, SETTLE_MS);
  }

  /**
   * Draws a button that stands for one value: lit if the device holds it, outlined while it is only asked for.
   * @param {HTMLElement} button
   * @param {Value} value
   * @param {Value | null | undefined} held
   */
  drawChoice(button, value, held) {
    button.setAttribute("aria-pressed", String(held === value));
    button.classList.toggle("wanted", this.wanted === value && held !== value);
  }
}

/**
 * @param {Device} device
 * @param {string} name
 * @param {() => void} redraw
 */
export function commandFor(device, name, redraw) {
  return new Command(`api/${device.name}/set/${name}`, redraw);
}

/**
 * The frame that most controls share: the label, the mark and perhaps a value above, and a failure below.
 * @param {PropertyMeta} property
 * @param {Command} command
 * @param {HTMLElement | null} aside
 * @param {HTMLElement[]} body
 */
export function framed(property, command, aside, ...body) {
  const heading = html("div", { class: "heading" }, html("span", {}, property.label), command.mark, aside);
  const attributes = { class: `control ${property.kind}`, role: "group", "aria-label": property.label };
  return html("div", attributes, heading, ...body, command.failure);
}
