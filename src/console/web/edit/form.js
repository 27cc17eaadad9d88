// A form for the properties of one object of the Configuration API.

import { ApiError } from "../api/http.js";
import { notice } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { fill, h, uniqueId } from "../ui/dom.js";
import { errorText } from "../ui/format.js";

/**
 * @typedef {object} Field
 * @property {string} key The property's name.
 * @property {string} label
 * @property {import("./inputs.js").InputKind} input
 * @property {unknown} [initial] For a new object.
 * @property {string} [hint]
 * @property {boolean} [isRequired]
 * @property {boolean} [isWide]
 * @property {string} [section] The fold that it is under.
 * @property {(values: Properties) => boolean} [when] Otherwise it is hidden, and not sent.
 */

export class Form {
  element = h("div", { class: "fields" });
  #entries;

  /**
   * @param {Field[]} fields
   * @param {Properties} values
   */
  constructor(fields, values) {
    this.#entries = fields.map((field) =>
      entryFor(field, values[field.key] ?? field.initial, () => this.read()),
    );
    /** @type {Map<string | undefined, HTMLElement>} */
    const sections = new Map([[undefined, this.element]]);
    for (const { field, element } of this.#entries) {
      const section = sections.get(field.section) ?? this.#addFold(field.section);
      sections.set(field.section, section);
      section.append(element);
    }
    this.element.addEventListener("input", () => this.#hideUnused());
    // The browser cannot point at a field inside a closed fold.
    this.element.addEventListener("invalid", ({ target }) => unfold(target), true);
    this.#hideUnused();
  }

  /** @returns {Properties} */
  read() {
    const inUse = this.#entries.filter(({ element }) => !element.hidden);
    return valuesOf(inUse);
  }

  /** Throws if a field shows an error of its own. */
  async check() {
    for (const { field, input, element, problem } of this.#entries) {
      fill(problem);
      input.control.ariaInvalid = null;
      if (!element.hidden && (await input.isValid?.()) === false) {
        throw new Error(`${field.label} has an error, which is shown above.`);
      }
    }
  }

  /**
   * Shows the server's error at the field that it names. Returns whether there is one.
   * @param {unknown} error
   */
  showAtField(error) {
    const property = error instanceof ApiError && error.property;
    const entry = this.#entries.find(
      ({ field, element }) => field.key === property && !element.hidden,
    );
    if (!entry) return false;
    const message = errorText(error).replace(new RegExp(entry.field.key, "i"), entry.field.label);
    fill(entry.problem, notice("bad", message));
    entry.input.control.ariaInvalid = "true";
    unfold(entry.element);
    entry.input.control.focus();
    return true;
  }

  /** @param {string | undefined} title */
  #addFold(title) {
    const fields = h("div", { class: "fields" });
    this.element.append(h("details", { class: "wide" }, h("summary", {}, title), fields));
    return fields;
  }

  #hideUnused() {
    const values = valuesOf(this.#entries);
    for (const { field, input, element } of this.#entries) {
      element.hidden = field.when?.(values) === false;
      input.control.toggleAttribute("required", Boolean(field.isRequired));
      // The browser would otherwise refuse the form for a field that it cannot show.
      input.control.toggleAttribute("disabled", Boolean(element.hidden));
    }
  }
}

/**
 * @param {string} title
 * @param {Field[]} fields
 * @param {Properties | null} seen Null for a new object.
 * @param {(values: Properties) => Promise<unknown>} save
 * @returns {Promise<Properties | null>} What was saved, or null if nothing was.
 */
export async function askForm(title, fields, seen, save) {
  const form = new Form(fields, seen ?? {});
  const isSaved = await ask({
    title,
    content: [form.element],
    action: seen ? "Save" : "Add",
    isWide: true,
    run: async () => {
      await form.check();
      await save(form.read());
    },
    showAtField: (error) => form.showAtField(error),
  });
  return isSaved ? form.read() : null;
}

/**
 * @param {Field} field
 * @param {unknown} value
 * @param {() => Properties} others
 */
function entryFor(field, value, others) {
  const input = field.input(value, others);
  const { control, parts = [control] } = input;
  control.id = uniqueId();
  const label = h("label", { for: control.id }, field.label);
  const hint = h("p", { class: "hint", id: uniqueId(), hidden: !field.hint }, field.hint);
  control.setAttribute("aria-describedby", hint.id);
  const problem = h("div", { role: "alert" });
  const isFlag = control.matches("[type=checkbox]");
  const look = ["field", isFlag && "check", field.isWide && "wide"].filter(Boolean).join(" ");
  const main = isFlag ? [control, label] : [label, ...parts];
  return { field, input, problem, element: h("div", { class: look }, ...main, hint, problem) };
}

/** @param {ReturnType<typeof entryFor>[]} entries */
function valuesOf(entries) {
  return Object.fromEntries(entries.map(({ field, input }) => [field.key, input.read()]));
}

/** @param {EventTarget | null} inside */
function unfold(inside) {
  if (inside instanceof Element) inside.closest("details")?.setAttribute("open", "");
}
