// Asks for a password. The gateway answers with a cookie that no script can read.
import { post } from "./api.js";
import { form, html, setText } from "./dom.js";

/**
 * @param {"operator" | "technician"} role
 * @param {() => void} loggedIn
 * @returns {View}
 */
export function loginView(role, loggedIn) {
  const input = html("input", { type: "password", autocomplete: "current-password", required: true, autofocus: true });
  const failure = html("p", { class: "failure", role: "alert" });
  async function submit() {
    setText(failure, "");
    const result = await post("login", input.value);
    input.value = "";
    if (result.role === role || result.role === "technician") loggedIn();
    else if (result.role) setText(failure, "That is the operators’ password.");
    else setText(failure, result.status === "lost" ? "No answer from the gateway." : `Not logged in: ${result.error}.`);
  }
  const element = form(
    { class: "card login" },
    submit,
    html("h2", {}, role === "operator" ? "Log in to run the room" : "For technicians"),
    html("label", {}, role === "operator" ? "Password" : "Technician’s password", input),
    failure,
    html("button", { class: "primary" }, "Log in"),
  );
  return { element, update() {} };
}
