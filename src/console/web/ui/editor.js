// A text area laid over a coloured copy of its text, with line numbers and errors in place.

import { notice } from "./controls.js";
import { arrange, fill, h } from "./dom.js";
import { paint, tokenize } from "./highlight.js";

const CHECK_PAUSE_MS = 400;

export class Editor {
  /** @type {SourceError[]} */
  #errors = [];
  /** @type {Map<string, HTMLElement[]>} The lines as last drawn, by what they show. */
  #drawn = new Map();
  #lines = h("div", { class: "lines", "aria-hidden": "true" });
  #report = h("div", { class: "report", role: "status" });
  #resting = 0;
  #language;
  #check;

  /**
   * @param {string} label
   * @param {RegExp} language
   * @param {(text: string) => Promise<SourceError[]>} [check] Without it the text is read-only.
   */
  constructor(label, language, check) {
    this.#language = language;
    this.#check = check;
    this.input = h("textarea", {
      "aria-label": label,
      readonly: !check,
      wrap: "off",
      spellcheck: "false",
      autocapitalize: "off",
      oninput: () => this.#changed(),
    });
    const sheet = h("div", { class: "sheet" }, this.#lines, this.input);
    const scroller = h("div", { class: "scroller" }, sheet);
    this.element = h("div", { class: "editor" }, scroller, this.#report);
  }

  get text() {
    return this.input.value;
  }

  set text(text) {
    this.input.value = text;
    this.#changed();
  }

  /** @param {string} text Goes in at the caret, as if typed. */
  insert(text) {
    this.input.focus();
    // Deprecated, but the only way to an edit that Undo knows of.
    document.execCommand("insertText", false, text);
  }

  /** Shows the errors of the text as it is now, and returns them. */
  async check() {
    clearTimeout(this.#resting);
    const { text } = this;
    const errors = (await this.#check?.(text)) ?? [];
    if (text === this.text) this.mark(errors);
    return errors;
  }

  /** @param {SourceError[]} errors */
  mark(errors) {
    if (JSON.stringify(errors) === JSON.stringify(this.#errors)) return;
    this.#errors = errors;
    this.input.ariaInvalid = String(errors.length > 0);
    fill(this.#report, ...errors.map((error) => notice("bad", this.#link(error), error.message)));
    this.#draw();
  }

  /** @param {SourceError} error */
  goTo({ line, column }) {
    const before = this.text.split("\n").slice(0, Math.max(line - 1, 0));
    const at = before.reduce((sum, text) => sum + text.length + 1, (column ?? 1) - 1);
    this.input.setSelectionRange(at, at);
    this.input.focus({ preventScroll: true });
    this.#lines.children[before.length]?.scrollIntoView({ block: "center", inline: "start" });
  }

  /** @param {SourceError} error */
  #link(error) {
    const position = `Line ${error.line}${error.column ? `, column ${error.column}` : ""}`;
    const onclick = () => this.goTo(error);
    return error.line > 0 && h("button", { type: "button", class: "link", onclick }, position);
  }

  #changed() {
    this.#draw();
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => this.check().catch(() => this.mark([])), CHECK_PAUSE_MS);
  }

  #draw() {
    const spare = this.#drawn;
    this.#drawn = new Map();
    const lines = tokenize(this.text, this.#language).map((tokens, at) => {
      const error = this.#errors.find(({ line }) => line === at + 1);
      const key = JSON.stringify([tokens, error]);
      const line = spare.get(key)?.shift() ?? drawLine(tokens, error);
      this.#drawn.get(key)?.push(line) ?? this.#drawn.set(key, [line]);
      return line;
    });
    arrange(this.#lines, lines);
  }
}

/**
 * Tab indents and Enter keeps the indentation. After Escape, Tab moves on as it does elsewhere.
 * @param {Editor} editor
 */
export function indentByKeyboard(editor) {
  let lastKey = "";
  editor.input.addEventListener("keydown", (event) => {
    const before = editor.text.slice(0, editor.input.selectionStart);
    const indentation = /^[ \t]*/.exec(before.slice(before.lastIndexOf("\n") + 1));
    const indents = event.key === "Tab" && !event.shiftKey && lastKey !== "Escape";
    lastKey = event.key;
    if (editor.input.readOnly || event.isComposing || !(indents || event.key === "Enter")) return;
    event.preventDefault();
    editor.insert(indents ? "  " : `\n${indentation}`);
  });
}

/**
 * @param {import("./highlight.js").Token[]} tokens
 * @param {SourceError} [error]
 */
function drawLine(tokens, error) {
  const pointer = error?.column ? h("span", { class: "pointer" }) : null;
  pointer?.style.setProperty("--column", String(error?.column));
  return h("div", { class: error && "has-error" }, pointer, ...paint(tokens));
}
