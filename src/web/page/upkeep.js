// Backup and restore of a device, and the gateway's reload.
import { post } from "./api.js";
import { button, html, panel, setText } from "./dom.js";
import { failureText } from "./words.js";

/** Runs one long request at a time, and says how it went. */
function errand() {
  const news = html("p", { class: "hint", role: "status" });
  const failure = html("p", { class: "failure", role: "alert" });
  let running = false;
  /**
   * @param {string} meanwhile
   * @param {() => Promise<[string, string]>} work gives the news and the failure
   */
  async function run(meanwhile, work) {
    if (running) return;
    running = true;
    setText(news, meanwhile);
    setText(failure, "");
    const [text, problem] = await work();
    setText(news, text);
    setText(failure, problem);
    running = false;
  }
  return { news, failure, run };
}

/**
 * PowerShell's `av2mqtt backup > FILE` writes UTF-16.
 * @param {File} file
 */
async function textOf(file) {
  const bytes = new Uint8Array(await file.arrayBuffer());
  return new TextDecoder(bytes[0] === 0xff ? "utf-16le" : bytes[0] === 0xfe ? "utf-16be" : "utf-8").decode(bytes);
}

/**
 * @param {Device} device
 * @returns {Promise<[string, string]>}
 */
async function download(device) {
  const backup = await post(`api/${device.name}/backup`);
  if (backup.status) return ["", failureText(backup)];
  const address = URL.createObjectURL(new Blob([JSON.stringify(backup, null, 2), "\n"], { type: "application/json" }));
  const name = `${device.name}-${new Date().toISOString().slice(0, 10)}.json`;
  html("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
  return [`Saved as ${name}.`, backup.missing?.length ? `These gave no value: ${backup.missing.join(", ")}` : ""];
}

/**
 * @param {Device} device
 * @param {File} file
 * @returns {Promise<[string, string]>}
 */
async function restore(device, file) {
  const result = await post(`api/${device.name}/restore`, await textOf(file));
  const counts = `${result.written} written, ${result.unchanged} already right, ${result.failed} failed.`;
  return [result.written === undefined ? "" : counts, result.status === "ok" ? "" : failureText(result)];
}

/** @param {Device} device */
export function backupPanel(device) {
  const { news, failure, run } = errand();
  const picker = html("input", { type: "file", accept: ".json,application/json", hidden: true });
  picker.addEventListener("change", () => {
    const file = picker.files?.[0];
    if (file && confirm(`Write the settings in ${file.name} to ${device.meta.label}?`)) {
      run("Restoring. Keep this page open…", () => restore(device, file));
    }
    picker.value = "";
  });
  const row = html(
    "div",
    { class: "choices" },
    button({}, () => run("Reading every setting…", () => download(device)), "Download a backup"),
    button({}, () => picker.click(), "Restore from a file"),
  );
  return panel("Backup", row, picker, news, failure);
}

/** Outlives the page's views, since a reload that changes something replaces them. */
const reloading = errand();

/**
 * @param {import("./site.js").Site} site
 * @returns {Part}
 */
export function gatewayPanel(site) {
  /** @returns {Promise<[string, string]>} */
  async function reload() {
    const result = await post(`api/${site.room.name}/set/reload`, "now");
    if (result.status === "ok") return ["The configuration was reloaded.", ""];
    return [
      "",
      result.status === "invalid" ? `The old configuration stays in force.\n${result.error}` : failureText(result),
    ];
  }
  const broker = html("p", { class: "failure" });
  const refusal = html("p", { class: "failure" });
  function update() {
    const { broker_error, last_error } = site.health;
    setText(broker, broker_error ? `Broker: ${broker_error}` : "");
    setText(refusal, last_error && !reloading.failure.textContent ? `The last reload failed.\n${last_error}` : "");
  }
  const row = html(
    "div",
    { class: "row" },
    html("span", { class: "hint" }, `av2mqtt ${site.room.version}`),
    button({}, () => reloading.run("Reloading…", reload).then(update), "Reload configuration"),
  );
  return { element: panel("Gateway", row, reloading.news, reloading.failure, refusal, broker), update };
}
