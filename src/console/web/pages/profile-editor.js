// Editing one profile: checked as it is typed, and saved only if it loads.

import { Conflict, NAME, PROFILES, itemOf, update } from "../api/config.js";
import { request } from "../api/http.js";
import { warn } from "../edit/warnings.js";
import { attempt, badge, button, toast } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { fill, h } from "../ui/dom.js";
import { Editor, indentByKeyboard } from "../ui/editor.js";
import { JAVASCRIPT } from "../ui/highlight.js";

const SOURCE = "libudcommon.LIBUDCOMMON_PROFILE_JAVASCRIPT";

/** @type {Map<string, { saved: string, text: string }>} Unsaved work, which outlasts the page. */
const drafts = new Map();
addEventListener("beforeunload", (event) => drafts.size > 0 && event.preventDefault());

export class ProfileEditor {
  #name;
  /** The source that the edits started from. */
  #saved;
  #editor;
  #state = h("span", { role: "status" });
  #save = button("Save", () => this.#saveIfSound(), { look: "primary" });
  #discard = button("Discard changes", () => this.#confirmDiscard());

  /**
   * @param {Properties} profile
   * @param {boolean} mayEdit
   * @param {AbortSignal} signal
   */
  constructor(profile, mayEdit, signal) {
    this.#name = String(profile[NAME]);
    const draft = drafts.get(this.#name);
    this.#saved = draft?.saved ?? String(profile[SOURCE]);
    const check = async (/** @type {string} */ source) =>
      (await request("POST", "api/v1/check/profile", { body: { source } })).faults;
    this.#editor = new Editor("Profile source", JAVASCRIPT, mayEdit ? check : undefined);
    this.#editor.text = draft?.text ?? this.#saved;
    this.#editor.input.addEventListener("input", () => this.#noteEdit());
    indentByKeyboard(this.#editor);
    this.#noteEdit();

    const onKey = (/** @type {KeyboardEvent} */ event) => {
      if (event.key !== "s" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      this.#save.click();
    };
    addEventListener("keydown", onKey, { signal });
    const tools = mayEdit && h("div", { class: "tools" }, this.#discard, this.#save);
    const head = h("div", { class: "strip" }, h("h2", {}, `${this.#name}.js`), this.#state, tools);
    this.element = h("section", { class: "card" }, head, this.#editor.element);
  }

  /**
   * Marks where the running script failed, while the text is the one that runs.
   * @param {TraceEvent} event
   */
  note(event) {
    if (drafts.has(this.#name)) return;
    if (event.kind === "started") attempt(() => this.#editor.check());
    if (event.kind === "handler" && event.failed) {
      this.#editor.mark([{ line: event.line, message: `${event.name}: ${event.result}` }]);
    }
  }

  dropDraft() {
    drafts.delete(this.#name);
  }

  #noteEdit() {
    const { text } = this.#editor;
    // A text area knows only one kind of line ending.
    const isSaved = text === this.#saved.replace(/\r\n?/g, "\n");
    if (isSaved) drafts.delete(this.#name);
    else drafts.set(this.#name, { saved: this.#saved, text });
    this.#save.disabled = this.#discard.disabled = isSaved;
    fill(this.#state, isSaved ? badge("good", "Saved") : badge("warning", "Not saved"));
  }

  async #saveIfSound() {
    const { text } = this.#editor;
    const [error] = await this.#editor.check();
    if (error) {
      this.#editor.goTo(error);
      throw new Error("The profile does not load, so it was not saved.");
    }
    const source = this.#saved.includes("\r\n") ? text.replaceAll("\n", "\r\n") : text;
    await this.#store(this.#saved, source).catch((error) => {
      if (!(error instanceof Conflict)) throw error;
      return this.#confirmOverwrite(source);
    });
  }

  /**
   * @param {string} seen
   * @param {string} source
   */
  async #store(seen, source) {
    await update(itemOf(PROFILES, this.#name), { [SOURCE]: seen }, { [SOURCE]: source }).then(warn);
    this.#saved = source;
    this.#noteEdit();
    toast("good", `Saved ${this.#name}. Its channels run the new script.`);
  }

  /** @param {string} source */
  #confirmOverwrite(source) {
    return ask({
      title: "Overwrite someone else's changes?",
      content: [h("p", {}, `${this.#name}.js has been changed elsewhere since you opened it.`)],
      action: "Overwrite",
      isDangerous: true,
      run: async () => this.#store(await this.#stored(), source),
    });
  }

  #confirmDiscard() {
    return ask({
      title: "Discard your changes?",
      content: [h("p", {}, `The editor goes back to ${this.#name}.js as it is saved.`)],
      action: "Discard",
      isDangerous: true,
      run: async () => {
        this.#editor.text = this.#saved = await this.#stored();
        this.#noteEdit();
      },
    });
  }

  async #stored() {
    return String((await request("GET", itemOf(PROFILES, this.#name)))[SOURCE]);
  }
}
