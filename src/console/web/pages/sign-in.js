// Trades a name and password for a token. The password is not kept.

import { ApiError, keepToken, request } from "../api/http.js";
import { notice } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { errorText } from "../ui/format.js";

export function brand() {
  return h("div", { class: "brand" }, h("img", { src: "console/icon.svg", alt: "" }), "Tagwright");
}

/** @returns {Promise<Session>} */
export function resumeOrSignIn() {
  return request("GET", "api/v1/session").catch(signIn);
}

/** @returns {Promise<Session>} */
export function signIn() {
  keepToken(null);
  const user = h("input", { autocomplete: "username", autocapitalize: "off", required: true });
  const password = h("input", { type: "password", autocomplete: "current-password" });
  const problem = h("div", { role: "alert" });
  const submit = h("button", { class: "primary" }, "Sign in");
  const command = h("code", {}, "tagwright user add NAME --role admin");
  const form = h(
    "form",
    {},
    brand(),
    h("label", { class: "field" }, "User name", user),
    h("label", { class: "field" }, "Password", password),
    problem,
    submit,
    h("p", { class: "hint" }, "No account yet? On the server, run", h("br"), command),
  );
  const dialog = h("dialog", { class: "sign-in", "aria-label": "Sign in" }, form);
  // Escape must not uncover the page.
  dialog.addEventListener("close", () => dialog.isConnected && dialog.showModal());
  document.body.append(dialog);
  dialog.showModal();

  return new Promise((resolve) => {
    form.addEventListener("submit", async (event) => {
      event.preventDefault();
      submit.disabled = true;
      try {
        resolve(await openSession(user.value, password.value));
        dialog.remove();
      } catch (error) {
        const isWrong = error instanceof ApiError && error.code === 401;
        fill(problem, notice("bad", isWrong ? "Wrong user name or password." : errorText(error)));
        submit.disabled = false;
        password.select();
      }
    });
  });
}

/**
 * @param {string} user
 * @param {string} password
 */
async function openSession(user, password) {
  const utf8 = String.fromCharCode(...new TextEncoder().encode(`${user}:${password}`));
  const headers = { Authorization: `Basic ${btoa(utf8)}` };
  const { token, ...session } = await request("POST", "api/v1/session", { headers });
  keepToken(token);
  return session;
}
