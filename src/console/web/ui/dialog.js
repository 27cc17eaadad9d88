// Modal dialogs that stay open until what they do has worked.

import { button, notice } from "./controls.js";
import { fill, h, uniqueId } from "./dom.js";
import { errorText } from "./format.js";

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {import("./dom.js").Child[]} content
 * @property {string} action The label of the button that says yes.
 * @property {() => unknown} run If it throws, the error is shown and the dialog stays.
 * @property {(error: unknown) => boolean} [showAtField] Shows an error at its field, if it has one.
 * @property {boolean} [isDangerous] Starts on Cancel, so that a second Enter confirms nothing.
 * @property {boolean} [isWide]
 */

/**
 * @param {Question} question
 * @returns {Promise<boolean>} Whether `run` has worked.
 */
export function ask({ title, content, action, run, showAtField, isDangerous, isWide }) {
  const id = uniqueId();
  const problem = h("div", { role: "alert" });
  const cancel = button("Cancel", () => dialog.close());
  const confirm = h(
    "button",
    { type: "submit", class: isDangerous ? "danger" : "primary" },
    action,
  );
  cancel.autofocus = isDangerous ?? false;

  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    if (confirm.disabled) return;
    confirm.disabled = cancel.disabled = true;
    fill(problem);
    try {
      await run();
      dialog.close("done");
    } catch (error) {
      confirm.disabled = cancel.disabled = false;
      if (showAtField?.(error)) return;
      fill(problem, notice("bad", errorText(error)));
      (isDangerous ? cancel : confirm).focus();
    }
  };
  const oncancel = (/** @type {Event} */ event) => confirm.disabled && event.preventDefault();

  const form = h(
    "form",
    { onsubmit },
    h("h2", { id }, title),
    h("div", { class: "content" }, ...content),
    h("footer", {}, problem, cancel, confirm),
  );
  const dialog = h("dialog", { class: isWide && "wide", "aria-labelledby": id, oncancel }, form);
  document.body.append(dialog);
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "done");
    });
  });
}
