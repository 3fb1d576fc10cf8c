// What the page knows of the gateway, built from its events.

/** Of health, which comes every two seconds. */
const HISTORY_LENGTH = 90;

export class Site {
  /** @type {Map<string, Device>} */
  devices = new Map();
  /** @type {string | null} */
  scene = null;
  /** @type {Health} */
  health = {};

  /** @param {Room} room */
  constructor(room) {
    this.room = room;
  }

  /**
   * @param {string} event
   * @param {any} data
   */
  take(event, data) {
    const device = this.devices.get(data.name);
    if (event === "device") {
      for (const [name, captions] of Object.entries(data.layout.captions)) {
        Object.assign(data.meta.properties[name] ?? {}, { captions });
      }
      this.devices.set(data.name, { ...data, availability: null, state: {}, health: {}, history: [] });
    } else if (event === "state" && device) {
      device.availability = data.availability;
      device.state = data.state ?? {};
    } else if (event === "state") {
      this.scene = data.state.scene;
    } else if (event === "health" && device) {
      device.health = data.health;
      device.history = [...device.history, data.health].slice(-HISTORY_LENGTH);
    } else if (event === "health") {
      this.health = data.health;
    }
  }

  /** Equal for two sites that would be drawn with the same controls. */
  shape() {
    return JSON.stringify([this.room, [...this.devices.values()].map(({ meta, layout }) => [meta, layout])]);
  }

  /** @param {Site} other of the same shape */
  takeStateOf(other) {
    this.scene = other.scene;
    for (const { name, availability, state } of other.devices.values()) {
      this.take("state", { name, availability, state });
    }
  }
}
