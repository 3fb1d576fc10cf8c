// The technician's page: one device at a time, with all of its properties and its wire.
import { post } from "./api.js";
import { badge } from "./card.js";
import { controlFor } from "./controls.js";
import { button, html, panel, setText } from "./dom.js";
import { healthPanel } from "./health.js";
import { backupPanel, gatewayPanel } from "./upkeep.js";
import { consolePanel, framesPanel } from "./wire.js";
import { failureText, succeeded } from "./words.js";

/**
 * @param {Device} device
 * @returns {Part}
 */
function propertiesPanel(device) {
  const rows = Object.entries(device.meta.properties).map(([name, property]) => {
    const part = controlFor(device, name, property, "technician");
    const words = [name, property.label, ...(property.options ?? [])].join(" ").toLowerCase();
    part.element.querySelector("span")?.after(" ", html("code", {}, name));
    return { ...part, words };
  });
  const search = html("input", { type: "search", placeholder: "Search", "aria-label": "Search properties" });
  const count = html("p", { class: "hint", role: "status" }, `${rows.length} properties`);
  search.addEventListener("input", () => {
    const wanted = search.value.toLowerCase().split(/\s+/);
    for (const { element, words } of rows) element.hidden = !wanted.every((word) => words.includes(word));
    setText(count, `${rows.filter(({ element }) => !element.hidden).length} of ${rows.length} properties`);
  });
  const failure = html("p", { class: "failure", role: "alert" });
  async function readAll() {
    setText(count, "Reading…");
    const result = await post(`api/${device.name}/get`);
    setText(count, succeeded(result) ? "Every value was read just now." : "");
    setText(failure, succeeded(result) ? "" : failureText(result));
  }
  const element = panel(
    "Properties",
    html("div", { class: "row" }, search, device.meta.feedback && button({}, readAll, "Read all")),
    count,
    failure,
    html("div", { class: "properties" }, ...rows.map((row) => row.element)),
  );
  return { element, update: () => rows.forEach((row) => row.update()) };
}

/**
 * @param {import("./site.js").Site} site
 * @param {string} chosen a device's name
 * @returns {View}
 */
export function technicianView(site, chosen) {
  const all = [...site.devices.values()];
  const device = site.devices.get(chosen) ?? all[0];
  const gateway = gatewayPanel(site);
  /** @type {Map<string, Part[]>} */
  const parts = new Map([[site.room.name, [gateway]]]);
  const tabs = all.map((each) => {
    const status = badge(each);
    const attributes = { href: `#technician/${each.name}`, "aria-current": each === device && "page" };
    parts.set(each.name, [status]);
    return html("a", attributes, html("span", {}, each.meta.label), status.element);
  });
  const side = html("div", { class: "side" }, gateway.element);
  const columns = html("div", { class: "columns" }, side);
  const frames = device && framesPanel(device);
  if (device) {
    const [properties, health] = [propertiesPanel(device), healthPanel(device)];
    parts.get(device.name)?.push(properties, health);
    side.prepend(health.element, frames?.element ?? "", consolePanel(device));
    if (device.meta.feedback) gateway.element.before(backupPanel(device));
    columns.append(properties.element);
  }
  for (const part of [...parts.values()].flat()) part.update();
  return {
    element: html(
      "div",
      { class: "technician" },
      html("nav", { class: "tabs", "aria-label": "Devices" }, ...tabs),
      columns,
    ),
    update: (name) => parts.get(name)?.forEach((part) => part.update()),
    close: () => frames?.close(),
  };
}
