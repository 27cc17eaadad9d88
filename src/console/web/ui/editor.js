// A text area laid over a coloured copy of its text, with line numbers and faults in place.

import { notice } from "./controls.js";
import { arrange, fill, h } from "./dom.js";
import { paint, tokenize } from "./highlight.js";

const CHECK_PAUSE_MS = 400;

export class Editor {
  /** @type {Fault[]} */
  #faults = [];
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
   * @param {(text: string) => Promise<Fault[]>} [check] Without it the text is read-only.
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

  /** Shows the faults of the text as it is now, and returns them. */
  async check() {
    clearTimeout(this.#resting);
    const { text } = this;
    const faults = (await this.#check?.(text)) ?? [];
    if (text === this.text) this.mark(faults);
    return faults;
  }

  /** @param {Fault[]} faults */
  mark(faults) {
    if (JSON.stringify(faults) === JSON.stringify(this.#faults)) return;
    this.#faults = faults;
    this.input.ariaInvalid = String(faults.length > 0);
    fill(this.#report, ...faults.map((fault) => notice("bad", this.#link(fault), fault.message)));
    this.#draw();
  }

  /** @param {Fault} fault */
  goTo({ line, column }) {
    const before = this.text.split("\n").slice(0, Math.max(line - 1, 0));
    const at = before.reduce((sum, text) => sum + text.length + 1, (column ?? 1) - 1);
    this.input.setSelectionRange(at, at);
    this.input.focus({ preventScroll: true });
    this.#lines.children[before.length]?.scrollIntoView({ block: "center", inline: "start" });
  }

  /** @param {Fault} fault */
  #link(fault) {
    const place = `Line ${fault.line}${fault.column ? `, column ${fault.column}` : ""}`;
    const onclick = () => this.goTo(fault);
    return fault.line > 0 && h("button", { type: "button", class: "link", onclick }, place);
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
      const fault = this.#faults.find(({ line }) => line === at + 1);
      const key = JSON.stringify([tokens, fault]);
      const line = spare.get(key)?.shift() ?? drawLine(tokens, fault);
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
 * @param {Fault} [fault]
 */
function drawLine(tokens, fault) {
  const pointer = fault?.column ? h("span", { class: "pointer" }) : null;
  pointer?.style.setProperty("--column", String(fault?.column));
  return h("div", { class: fault && "faulty" }, pointer, ...paint(tokens));
}
