// A device's counters, and plots of the last three minutes.
import { html, panel, setText, svg } from "./dom.js";

const WIDTH = 100;
const HEIGHT = 30;
/** The plot fills up with this many samples, and then makes room for more. */
const SAMPLES_MIN = 15;

/**
 * @param {Device} device
 * @param {string} label
 * @param {string} unit
 * @param {(health: Health) => number | null | undefined} measure
 * @param {number} leastTop of the scale
 * @returns {Part}
 */
function plot(device, label, unit, measure, leastTop) {
  const [line, area] = [svg("polyline", {}), svg("polygon", {})];
  const frame = { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: "none", role: "img" };
  const picture = svg("svg", frame, area, line);
  const value = html("span", { class: "value" });
  function update() {
    const spacing = WIDTH / (Math.max(SAMPLES_MIN, device.history.length) - 1);
    const samples = device.history.flatMap((health, i) => {
      const y = measure(health);
      return typeof y === "number" ? [{ x: (i * spacing).toFixed(1), y }] : [];
    });
    const peak = Math.max(0, ...samples.map(({ y }) => y));
    const top = Math.max(leastTop, peak * 1.15);
    const points = samples.map(({ x, y }) => `${x},${(HEIGHT * (1 - y / top)).toFixed(1)}`).join(" ");
    line.setAttribute("points", points);
    area.setAttribute("points", points && `${samples[0]?.x},${HEIGHT} ${points} ${samples.at(-1)?.x},${HEIGHT}`);
    picture.setAttribute("aria-label", `${label}: at most ${peak} ${unit} in the last minutes`);
    const now = measure(device.health);
    setText(value, typeof now === "number" ? `${now} ${unit}` : "–");
  }
  return { element: html("figure", { class: "plot" }, html("figcaption", {}, label, " ", value), picture), update };
}

/**
 * @param {Device} device
 * @returns {Part}
 */
export function healthPanel(device) {
  const plots = [
    plot(device, "Round trip", "ms", (health) => health.round_trip_ms, 10),
    plot(device, "Line use", "%", (health) => health.line_use && Math.round(health.line_use * 100), 100),
  ];
  const counters = /** @type {const} */ (["commands", "timeouts", "reconnects"]).map((key) => ({
    key,
    value: html("dd"),
  }));
  const lastError = html("p", { class: "hint" });
  function update() {
    for (const part of plots) part.update();
    for (const { key, value } of counters) setText(value, String(device.health[key] ?? "–"));
    setText(lastError, device.health.last_error ? `Last error: ${device.health.last_error}` : "");
  }
  const element = panel(
    "Health",
    html("div", { class: "plots" }, ...plots.map((part) => part.element)),
    html("dl", { class: "counters" }, ...counters.map(({ key, value }) => html("div", {}, html("dt", {}, key), value))),
    lastError,
  );
  return { element, update };
}
