// Values, conditions and failures as a volunteer would say them.

/** @type {Record<string, string>} */
const FAILURES = {
  invalid: "Not possible",
  refused: "Refused",
  mismatch: "The device did something else",
  timeout: "No answer",
  offline: "The device is offline",
  busy: "Too busy",
  cancelled: "Cancelled",
  lost: "No answer from the gateway",
};

/** @param {Result} result */
export function succeeded(result) {
  return ["ok", "sent", "superseded"].includes(result.status);
}

/** @param {Result} result */
export function failureText(result) {
  const heading = FAILURES[result.status] ?? result.status;
  return result.error ? `${heading}: ${result.error}` : heading;
}

/**
 * A profile's `auto_image` as "Auto image". What a user wrote stays as it is.
 * @param {PropertyMeta} property
 * @param {string} option
 */
export function optionText(property, option) {
  if (property.kind === "switch" && (option === "ON" || option === "OFF")) return option === "ON" ? "On" : "Off";
  if (property.kind !== "action" || Object.values(property.labels ?? {}).includes(option)) return option;
  return property.captions?.[option] ?? option.replaceAll("_", " ").replace(/^[a-z]/, (letter) => letter.toUpperCase());
}

/**
 * @param {PropertyMeta} property
 * @param {Value | null | undefined} value
 */
export function valueText(property, value) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "object") return `${value.width} × ${value.height} at ${value.x}, ${value.y}`;
  if (typeof value === "string") return optionText(property, value);
  return property.unit ? `${value} ${property.unit}` : String(value);
}

export const CONDITIONS = {
  online: { badge: "Online", notice: "" },
  unchecked: { badge: "No feedback", notice: "" },
  connecting: { badge: "Connecting", notice: "" },
  standby: { badge: "Standby", notice: "" },
  warming: { badge: "Warming up", notice: "Warming up. The controls come back when it is ready." },
  cooling: { badge: "Cooling down", notice: "Cooling down. Leave it plugged in." },
  fault: { badge: "Fault", notice: "The device reports a fault." },
  offline: { badge: "Offline", notice: "Not answering. Check its power and its cable." },
};

/**
 * @param {Device} device
 * @returns {keyof typeof CONDITIONS}
 */
export function conditionOf(device) {
  const power = device.state.power_state;
  if (power === "warming" || power === "cooling") return power;
  if (device.availability !== "online") return device.availability ?? "connecting";
  if (power === "standby" || power === "fault") return power;
  return device.meta.feedback ? "online" : "unchecked";
}
