// Follows the gateway, and shows the page that the address and the visitor's role call for.
import { abandonRequests, follow, post } from "./api.js";
import { button, html, setText } from "./dom.js";
import { loginView } from "./login.js";
import { roomView } from "./room.js";
import { Site } from "./site.js";
import { technicianView } from "./technician.js";

/** @param {string} id */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const [lost, title, pages, main] = [byId("lost"), byId("title"), byId("pages"), byId("view")];

/** @type {Site | null} null until logged in */
let site = null;
/** @type {Site | null} while the gateway describes itself */
let arriving = null;
/** @type {View | null} */
let view = null;
/** @type {string | undefined} */
let loadedPage;
let stopFollowing = () => {};

/** @param {View} next */
function show(next) {
  view?.close?.();
  view = next;
  main.replaceChildren(next.element);
  /** @type {HTMLElement | null} */ (main.querySelector("[autofocus]"))?.focus();
}

/** @param {string} why empty while connected */
function showLost(why) {
  setText(lost, why);
  main.inert = Boolean(why);
  document.body.classList.toggle("lost", Boolean(why));
}

async function logOut() {
  // One stray tap on a wall tablet would leave the room without its controls.
  if (site?.room.role === "operator" && !confirm("Log out? The password is needed to come back.")) return;
  await post("logout");
  location.hash = "";
  connect();
}

function draw() {
  if (!site) return;
  const { label, role, has_technician, logged_in } = site.room;
  const [page, device = ""] = location.hash.slice(1).split("/");
  const atBench = page === "technician" && has_technician;
  setText(title, (document.title = label));
  pages.replaceChildren();
  if (has_technician) {
    pages.append(
      html("a", { href: "#room", "aria-current": !atBench && "page" }, "Room"),
      html("a", { href: "#technician", "aria-current": atBench && "page" }, "Technician"),
    );
  }
  if (logged_in) pages.append(button({}, logOut, role === "technician" ? "Lock" : "Log out"));
  if (!atBench) show(roomView(site));
  else show(role === "technician" ? technicianView(site, device) : loginView("technician", connect));
}

/** @param {Site} described */
function arrive(described) {
  showLost("");
  // A wall tablet is never reloaded by hand, and must not run an old page against a new gateway.
  if ((loadedPage ??= described.room.page) !== described.room.page) location.reload();
  if (site?.shape() === described.shape()) {
    site.takeStateOf(described);
    for (const name of [site.room.name, ...site.devices.keys()]) view?.update(name);
  } else {
    site = described;
    draw();
  }
}

/** @type {import("./api.js").StreamListener} */
const listener = {
  event(name, data) {
    if (name === "room") {
      arriving = new Site(data);
    } else if (name === "ready" && arriving) {
      arrive(arriving);
      arriving = null;
    } else {
      (arriving ?? site)?.take(name, data);
      if (!arriving) view?.update(data.name);
    }
  },
  broken(status, error) {
    if (status !== 401) {
      abandonRequests();
      showLost(error ? `The gateway turned this page away: ${error}` : "No connection to the gateway. Trying again…");
      return;
    }
    stopFollowing();
    showLost("");
    site = null;
    pages.replaceChildren();
    show(loginView("operator", connect));
  },
};

function connect() {
  stopFollowing();
  stopFollowing = follow("api/events", listener);
}

addEventListener("hashchange", () => {
  draw();
  // The link that led here was drawn anew, and a keyboard would start again at the top.
  const link = [...document.querySelectorAll("a")].find((each) => each.hash === location.hash);
  if (document.activeElement === document.body) link?.focus();
});
// A browser has six connections for all of its tabs, so a hidden one gives its own up.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden) {
    connect();
    return;
  }
  stopFollowing();
  if (site) showLost("Connecting to the gateway…");
});
connect();
