// The kinds of input that a form's fields have.

import { request } from "../api/http.js";
import { pickTag } from "../tree/picker.js";
import { button } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { Editor } from "../ui/editor.js";
import { EXPRESSION } from "../ui/highlight.js";

/**
 * @typedef {object} Input
 * @property {HTMLElement} control What the label names, and what takes the focus.
 * @property {HTMLElement[]} [parts] What is shown, if that is more than the control.
 * @property {() => unknown} read
 * @property {() => Promise<boolean>} [isValid] Shows its own errors.
 */

/** @typedef {(value: any, others: () => Properties) => Input} InputKind */

/** @type {InputKind} */
export function text(value) {
  const control = h("input", { value, autocomplete: "off", spellcheck: "false" });
  return { control, read: readerOf(control, value) };
}

/** @type {InputKind} */
export function lines(value) {
  const control = h("textarea", { rows: 2, spellcheck: "false" }, value);
  return { control, read: readerOf(control, value) };
}

const DECIMAL = /^[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?$/i;
/** Its comma may be a decimal mark, or may separate thousands. */
const AMBIGUOUS = /^[-+]?[1-9]\d{0,2},\d{3}$/;

/**
 * A text control, because the browser's own for numbers drops the characters that it does not
 * expect, and so turns 2,5 into 25.
 * @param {[number, number] | null} range
 * @returns {InputKind}
 */
export function number(range) {
  return (value) => {
    const control = h("input", { value: String(value ?? ""), autocomplete: "off" });
    control.placeholder = control.value;
    control.addEventListener("input", () =>
      control.setCustomValidity(control.value ? numberError(control.value.trim(), range) : ""),
    );
    return { control, read: () => (control.value === "" ? value : toNumber(control.value)) };
  };
}

/** @param {string} typed */
function toNumber(typed) {
  return Number(typed.replace(",", "."));
}

/**
 * Empty if there is none.
 * @param {string} typed
 * @param {[number, number] | null} range
 */
function numberError(typed, range) {
  const amount = toNumber(typed);
  if (!DECIMAL.test(typed) || !Number.isFinite(amount)) {
    return "Enter a number such as 2.5 or 1000, with no unit and no separator of thousands.";
  }
  if (AMBIGUOUS.test(typed)) {
    return `This can be read in two ways. Enter ${typed.replace(",", "")} or ${amount}.`;
  }
  const [min, max] = range ?? [-Infinity, Infinity];
  return amount < min || amount > max ? `Enter a number from ${min} to ${max}.` : "";
}

/**
 * A number, a Boolean or text, whichever it spells; null if it is empty.
 * @type {InputKind}
 */
export function scalar(value) {
  const control = h("input", { value: String(value ?? ""), autocomplete: "off" });
  const read = () => {
    const typed = control.value;
    if (typed === String(value ?? "")) return value ?? null;
    // Only if no digit is lost: the server reads a longer number from text.
    const spelled = [true, false, Number(typed)].find((known) => String(known) === typed);
    return spelled ?? (typed || null);
  };
  return { control, read };
}

/** @type {InputKind} */
export function flag(value) {
  const control = h("input", { type: "checkbox", checked: Boolean(value) });
  return { control, read: () => control.checked };
}

/**
 * @param {FieldDefinition["options"]} options
 * @returns {InputKind}
 */
export function choice(options) {
  return (value) => {
    // A value that is not among the options stays as it is, unless another is chosen.
    const isKnown = value === undefined || options.some((known) => known.value === value);
    const all = isKnown ? options : [{ value, title: String(value) }, ...options];
    const elements = all.map((one) => h("option", { selected: one.value === value }, one.title));
    const control = h("select", {}, ...elements);
    return { control, read: () => all[control.selectedIndex]?.value };
  };
}

/** @type {InputKind} */
export function tagName(value) {
  const control = h("input", { value, autocomplete: "off", spellcheck: "false" });
  const pick = async () => {
    control.value = (await pickTag()) ?? control.value;
    control.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const picker = button("", pick, { icon: "search", name: "Choose a tag" });
  return {
    control,
    parts: [h("div", { class: "joined" }, control, picker)],
    read: () => control.value,
  };
}

/**
 * @param {(others: Properties) => string | undefined} resultType
 * @returns {InputKind}
 */
export function expression(resultType) {
  return (value, others) => {
    const editor = new Editor("Expression", EXPRESSION, async (expression) => {
      const body = { expression, type: resultType(others()) };
      return expression ? (await request("POST", "api/v1/check/expression", { body })).faults : [];
    });
    editor.text = value ?? "";
    const insertTag = async () => {
      const tag = await pickTag();
      if (tag) editor.insert(`TAG(${tag})`);
    };
    return {
      control: editor.input,
      parts: [editor.element, button("Insert a tag…", insertTag, { icon: "tag" })],
      read: readerOf(editor.input, value),
      isValid: async () => editor.text === value || (await editor.check()).length === 0,
    };
  };
}

/**
 * A control drops or changes line breaks, which must not count as an edit.
 * @param {HTMLInputElement | HTMLTextAreaElement} control
 * @param {string | undefined} value
 */
function readerOf(control, value) {
  const shown = control.value;
  return () => (control.value === shown ? (value ?? "") : control.value);
}
