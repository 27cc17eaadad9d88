// The small parts that all pages are made of.

import { h } from "./dom.js";
import { errorText } from "./format.js";
import { icon } from "./icons.js";

/** @typedef {import("./dom.js").Child} Child */
/** @typedef {import("./icons.js").IconName} IconName */
/** @typedef {"good" | "warning" | "bad" | "idle" | "unknown" | "info" | "shield"} Tone */

const TOAST_MS = 6_000;
const SEARCH_PAUSE_MS = 150;

export const toasts = h("div", { class: "toasts", role: "status" });

/**
 * @param {string} label
 * @param {() => unknown} act Its failure is shown.
 * @param {{ icon?: IconName, look?: "primary" | "danger" | "bare", name?: string }} [options]
 *   `name` is for a screen reader, where the label is empty or says too little.
 */
export function button(label, act, { icon: symbol, look, name } = {}) {
  const onclick = () => attempt(act);
  const attributes = { type: "button", class: look, title: name, "aria-label": name, onclick };
  return h("button", attributes, symbol && icon(symbol), label);
}

/** @param {() => unknown} act Its failure is shown. */
export async function attempt(act) {
  try {
    await act();
  } catch (error) {
    toast("bad", errorText(error));
  }
}

/**
 * @param {Tone} tone
 * @param {string} text
 */
export function badge(tone, text) {
  return h("span", { class: `badge ${tone}`, title: text }, icon(tone), h("span", {}, text));
}

/**
 * @param {Tone} tone
 * @param {...Child} content
 */
export function notice(tone, ...content) {
  return h("div", { class: `notice ${tone}` }, icon(tone), h("div", {}, ...content));
}

/**
 * @param {Tone} tone
 * @param {string} text
 */
export function toast(tone, text) {
  const shown = notice(tone, text);
  toasts.append(shown);
  setTimeout(() => shown.remove(), TOAST_MS);
}

/**
 * @param {string} title
 * @param {...Child} content
 */
export function card(title, ...content) {
  return h("section", { class: "card", "aria-label": title }, h("h2", {}, title), ...content);
}

/**
 * @param {string} title
 * @param {...Child} tools
 */
export function toolbar(title, ...tools) {
  return h("div", { class: "toolbar" }, h("h1", {}, title), ...tools);
}

/** @param {[string, Child][]} pairs Those without a value are left out. */
export function facts(pairs) {
  const rows = pairs.flatMap(([name, value]) =>
    value ? [h("dt", {}, name), h("dd", {}, value)] : [],
  );
  return h("dl", { class: "facts" }, ...rows);
}

/**
 * @param {string} text
 * @param {string} what
 */
export function copyable(text, what) {
  const code = h("code", {}, text);
  const copy = async () => {
    // Plain HTTP from another computer has no clipboard interface.
    if (navigator.clipboard) await navigator.clipboard.writeText(text);
    else {
      getSelection()?.selectAllChildren(code);
      document.execCommand("copy");
    }
    toast("good", `Copied the ${what}.`);
  };
  const copier = button("", copy, { icon: "copy", look: "bare", name: `Copy the ${what}` });
  return h("span", { class: "copyable" }, code, copier);
}

/**
 * @param {string} label
 * @param {(text: string) => void} search Called once typing rests.
 */
export function searchBox(label, search) {
  let resting = 0;
  const oninput = () => {
    clearTimeout(resting);
    resting = setTimeout(() => search(input.value.trim()), SEARCH_PAUSE_MS);
  };
  const input = h("input", { type: "search", placeholder: label, "aria-label": label, oninput });
  return { input, element: h("div", { class: "search" }, icon("search"), input) };
}

/**
 * @param {string} label
 * @param {string[]} choices
 * @param {(choice: string) => void} choose
 */
export function chooser(label, choices, choose) {
  const options = choices.map((value) => h("option", { value }, value));
  const onchange = () => choose(select.value);
  const select = h("select", { "aria-label": label, onchange }, ...options);
  return select;
}
