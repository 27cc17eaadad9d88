// Writing a value to a tag, after a confirmation.

import { ApiError, request } from "../api/http.js";
import { qualityOf, valueOf } from "../tree/columns.js";
import { facts, notice, toast } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { fill, h, uniqueId } from "../ui/dom.js";
import { errorText, typeText, valueText } from "../ui/format.js";

/** @typedef {import("../api/values.js").LiveValues} LiveValues */

/** A write that has not begun this long after its confirmation is not sent, wherever it waited. */
const EXPIRES_AFTER_MS = 5_000;
const MAX_VALUE_CHARS = 200;
/** After any other result, the device may have acted. */
const NEVER_SENT = [
  "BadConfigurationError",
  "BadNodeIdUnknown",
  "BadNotWritable",
  "BadOutOfRange",
  "BadResourceUnavailable",
  "BadTimeout",
  "BadTypeMismatch",
];
const UNCERTAIN_NOTE = "It may or may not have happened: check the value before you write again.";

/**
 * @param {TagNode} tag
 * @param {LiveValues} values
 */
export function writeForm(tag, values) {
  const id = uniqueId();
  const choices = ["", "true", "false"].map((value) => h("option", { value }, value));
  const input =
    tag.type === "Boolean" && !tag.array_length
      ? h("select", { id, required: true }, ...choices)
      : h("input", { id, required: tag.type !== "String", autocomplete: "off" });
  input.setAttribute("placeholder", tag.array_length ? exampleOf(tag.type) : typeText(tag));
  const result = h("div", { role: "status" });

  const onsubmit = async (/** @type {Event} */ event) => {
    event.preventDefault();
    fill(result);
    try {
      const value = parse(input.value, tag);
      await confirm(tag, value, values, async () => {
        const [tone, text] = await write(tag, value, values.serverTime());
        // The form goes when its tag changes, and its result must not go with it.
        if (result.isConnected) fill(result, notice(tone, text));
        else toast(tone, `${tag.path}: ${text}`);
      });
    } catch (error) {
      fill(result, notice("bad", errorText(error)));
    }
  };
  const row = h("div", { class: "joined" }, input, h("button", { class: "primary" }, "Write…"));
  return h("form", { class: "field", onsubmit }, h("label", { for: id }, "New value"), row, result);
}

/**
 * Numbers stay text, which the server reads exactly.
 * @param {string} text
 * @param {TagNode} tag
 * @returns {Scalar | Scalar[]}
 */
function parse(text, { type, array_length }) {
  if (!array_length)
    return type === "Boolean" ? text === "true" : type === "String" ? text : text.trim();
  const elements = text.trim().replace(/^\[|\]$/g, "");
  if (type !== "String" && type !== "Boolean") return elements.split(",").map((one) => one.trim());
  try {
    return JSON.parse(`[${elements}]`);
  } catch {
    throw new Error(`Write the elements as ${exampleOf(type)}.`);
  }
}

/** @param {string | null} type Of an array's elements. */
function exampleOf(type) {
  return type === "String" ? '"a", "b"' : type === "Boolean" ? "true, false" : "1, 2, 3";
}

/**
 * @param {TagNode} tag
 * @param {Scalar | Scalar[]} value
 * @param {LiveValues} values
 * @param {() => Promise<void>} run
 */
async function confirm(tag, value, values, run) {
  const now = h("span", { class: "quality-line" });
  const showNow = () =>
    fill(now, h("span", {}, ...valueOf(tag, values, MAX_VALUE_CHARS)), qualityOf(tag, values));
  const summary = facts([
    ["Tag", h("code", {}, tag.path)],
    ["Now", now],
    ["New value", h("strong", {}, valueText(value), tag.units && ` ${tag.units}`)],
  ]);
  const content = [summary, h("p", { class: "hint" }, "This may move a machine.")];
  showNow();
  values.addEventListener("change", showNow);
  await ask({ title: "Write this value?", content, action: "Write", isDangerous: true, run });
  values.removeEventListener("change", showNow);
}

/**
 * Never throws, so that the dialog closes and one confirmation is good for one attempt.
 * @param {TagNode} tag
 * @param {Scalar | Scalar[]} value
 * @param {number | null} serverTime
 * @returns {Promise<[import("../ui/controls.js").Tone, string]>}
 */
async function write(tag, value, serverTime) {
  if (serverTime === null) return ["bad", "Not sent: the server does not answer."];
  const body = {
    writes: [{ tag: tag.path, value }],
    expires: new Date(serverTime + EXPIRES_AFTER_MS),
  };
  // A browser sends a request again by itself if its connection breaks. The key makes that harmless.
  const headers = { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
  try {
    const { results } = await request("POST", "api/v1/write", { body, headers });
    const [{ status, reason }] = results;
    if (status === "Good") return ["good", `Wrote ${valueText(value)}.`];
    if (NEVER_SENT.includes(status)) return ["bad", `Not sent: ${reason} (${status}).`];
    return ["bad", `Not confirmed: ${reason} (${status}). ${UNCERTAIN_NOTE}`];
  } catch (error) {
    const isRefused = error instanceof ApiError && error.code >= 400 && error.code < 500;
    if (isRefused && error.code !== 409) return ["bad", errorText(error)];
    return ["warning", `No result came. ${UNCERTAIN_NOTE}`];
  }
}
