// The room page: scenes, then a card for each device.
import { card } from "./card.js";
import { Command } from "./command.js";
import { button, html } from "./dom.js";

/**
 * @param {import("./site.js").Site} site
 * @returns {Part}
 */
function scenes(site) {
  const command = new Command(`api/${site.room.name}/set/scene`, update);
  const tiles = site.room.scenes.map(({ name, label }) => {
    const cell = html("div", { class: "scene" });
    function run() {
      cell.append(command.mark);
      command.failure.dataset.about = label;
      command.send(name);
    }
    const tile = button({}, run, label);
    cell.append(tile);
    return { name, cell, tile };
  });
  function update() {
    for (const { name, tile } of tiles) command.drawChoice(tile, name, site.scene);
  }
  const grid = html("div", { class: "scenes" }, ...tiles.map(({ cell }) => cell));
  return { element: html("section", { "aria-label": "Scenes", hidden: !tiles.length }, grid, command.failure), update };
}

/**
 * @param {import("./site.js").Site} site
 * @returns {View}
 */
export function roomView(site) {
  const parts = new Map([[site.room.name, scenes(site)]]);
  const cards = html("div", { class: "cards" });
  for (const device of site.devices.values()) {
    const part = card(device);
    if (!part) continue;
    parts.set(device.name, part);
    cards.append(part.element);
  }
  for (const part of parts.values()) part.update();
  return {
    element: html("div", { class: "room" }, parts.get(site.room.name)?.element, cards),
    update: (name) => parts.get(name)?.update(),
  };
}
