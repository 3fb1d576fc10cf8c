// A device's frames as they pass, and the console for raw requests.
import { follow, post } from "./api.js";
import { button, form, html, panel, setText } from "./dom.js";
import { failureText, succeeded } from "./words.js";

const LINES_MAX = 300;
const LINE_LENGTH_MAX = 2000;
/** A reply comes from a serial port in pieces, and is shown as one line. */
const PIECES_APART_MS = 100;
/** @type {Record<string, string>} */
const ESCAPES = { r: "\r", n: "\n", t: "\t", "\\": "\\" };

/** @param {string} hex */
function textOfHex(hex) {
  return hex.replace(/(\w\w) ?/g, (_, digits) => {
    const character = String.fromCharCode(parseInt(digits, 16));
    const escape = Object.keys(ESCAPES).find((letter) => ESCAPES[letter] === character);
    return escape ? `\\${escape}` : /[ -~]/.test(character) ? character : `\\x${digits}`;
  });
}

/**
 * @param {Device} device
 * @returns {{ element: HTMLElement, close(): void }}
 */
export function framesPanel(device) {
  const log = html("div", { class: "frames", role: "log", "aria-live": "off", "aria-label": "Wire", tabindex: 0 });
  /** @type {number | undefined} */
  let startMs;
  /** @param {HTMLElement} line */
  function add(line) {
    const atEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 30;
    log.append(line);
    if (log.childElementCount > LINES_MAX) log.firstElementChild?.remove();
    if (atEnd) log.scrollTop = log.scrollHeight;
  }
  /** @type {{ line: HTMLElement, atMs: number } | null} */
  let reply = null;
  /** @param {Frame} frame */
  function addFrame({ direction, at_ms, hex }) {
    const time = html("span", {}, ((at_ms - (startMs ??= at_ms)) / 1000).toFixed(3).padStart(7));
    const text = device.layout.binary ? `${hex} ` : textOfHex(hex);
    const continued = direction === "received" && reply && at_ms - reply.atMs < PIECES_APART_MS && reply.line;
    const line = continued || html("div", { class: direction }, time, direction === "sent" ? " > " : " < ");
    line.append(text);
    line.normalize();
    reply = direction === "received" && line.textContent.length < LINE_LENGTH_MAX ? { line, atMs: at_ms } : null;
    add(line);
  }
  const watch = () =>
    follow(`api/${device.name}/frames`, {
      event(name, data) {
        if (name === "frame") addFrame(data);
        if (name === "skipped") add(html("div", {}, `(${data.frames} frames were skipped)`));
      },
      broken() {},
    });
  /** @type {(() => void) | null} */
  let stop = watch();
  const pause = button(
    {},
    () => {
      stop?.();
      stop = stop ? null : watch();
      setText(pause, stop ? "Pause" : "Resume");
    },
    "Pause",
  );
  const clear = button({}, () => log.replaceChildren(), "Clear");
  const hint = html("span", { class: "hint" }, "Seconds, then > to the device and < from it");
  return { element: panel("Frames", log, html("div", { class: "row" }, hint, pause, clear)), close: () => stop?.() };
}

/**
 * Text as the frames show it, as hexadecimal bytes: \xNN is one byte, whatever its value.
 * @param {string} text
 */
function hexOfText(text) {
  const bytes = text.split(/(\\x[0-9a-fA-F]{2}|\\[rnt\\])/).flatMap((piece, i) => {
    if (i % 2 && piece[1] === "x") return [parseInt(piece.slice(2), 16)];
    return [...new TextEncoder().encode(i % 2 ? ESCAPES[piece.slice(1)] : piece)];
  });
  return bytes.map((byte) => byte.toString(16).padStart(2, "0")).join(" ");
}

/** @param {Device} device */
export function consolePanel(device) {
  if (!device.layout.raw) {
    return panel(
      "Console",
      html("p", { class: "hint" }, "To send bytes of your own, give this device allow_raw = true."),
    );
  }
  const plain = { autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  const input = html("input", { type: "text", class: "code", required: true, "aria-label": "Request", ...plain });
  const notation = html("select", { "aria-label": "Notation" }, new Option("Text"), new Option("Hex"));
  notation.value = device.layout.binary ? "Hex" : "Text";
  const reply = html("output", { class: "code", "aria-label": "Reply" });
  const failure = html("p", { class: "failure", role: "alert" });
  async function submit() {
    const isHex = notation.value === "Hex";
    setText(reply, "…");
    const hex = isHex ? input.value : hexOfText(input.value);
    const result = await post(`api/${device.name}/raw`, JSON.stringify({ hex }));
    const answer = result.reply ? (isHex ? result.reply.hex : textOfHex(result.reply.hex)) : "Sent. Nothing came back.";
    setText(reply, succeeded(result) ? answer : "");
    setText(failure, succeeded(result) ? "" : failureText(result));
  }
  return panel(
    "Console",
    form({ class: "row" }, submit, input, notation, html("button", {}, "Send")),
    html("p", { class: "hint" }, "Sent as typed. Write \\r, \\n and \\xNN for what a keyboard lacks."),
    reply,
    failure,
  );
}
