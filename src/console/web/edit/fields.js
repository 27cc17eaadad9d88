// Makes a form's fields from the server's definitions.

import { DRIVER, NAME, PROFILES, PROFILE_ID } from "../api/config.js";
import { fieldDefinitions } from "../api/forms.js";
import { request } from "../api/http.js";
import { button } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { Form } from "./form.js";
import { choice, expression, flag, lines, number, scalar, tagName, text } from "./inputs.js";

/** @typedef {import("./form.js").Field} Field */
/** @typedef {import("./inputs.js").InputKind} InputKind */

/**
 * @typedef {object} Context
 * @property {string} [driver] Absent while it is still to be chosen.
 * @property {string} [folder] The device or group that the form was opened from.
 */

/**
 * @param {string} collection
 * @param {Context} [context]
 * @returns {Promise<Field[]>}
 */
export async function fieldsOf(collection, context = {}) {
  return fieldsFrom(await fieldDefinitions(collection), context);
}

/**
 * @param {FieldDefinition[]} definitions
 * @param {Context} context
 * @returns {Promise<Field[]>}
 */
function fieldsFrom(definitions, context) {
  const { driver } = context;
  const applies = (/** @type {FieldDefinition} */ own) =>
    !driver || (own.input !== "driver" && [null, driver].includes(own.driver));
  return Promise.all(
    definitions.filter(applies).map(async (own) => ({
      key: own.name,
      label: own.title,
      input: await inputFor(own, definitions, context),
      initial: own.input === "folder" ? context.folder : (own.default ?? undefined),
      hint: own.help,
      isRequired: own.required,
      isWide: own.wide,
      section: own.section ?? undefined,
      when: (/** @type {Properties} */ values) => isShown(own, { [DRIVER]: driver, ...values }),
    })),
  );
}

/**
 * @param {FieldDefinition} definition
 * @param {Properties} values
 */
function isShown({ driver, when }, values) {
  if (driver && values[DRIVER] !== driver) return false;
  if (!when) return true;
  return when.equals === null ? Boolean(values[when.name]) : values[when.name] === when.equals;
}

/** @type {Record<string, InputKind>} */
const PLAIN_INPUTS = { text, folder: text, lines, flag, scalar, tag: tagName };

/**
 * @param {FieldDefinition} definition
 * @param {FieldDefinition[]} others
 * @param {Context} context
 * @returns {Promise<InputKind>}
 */
async function inputFor({ input, title, range, options, fields }, others, context) {
  switch (input) {
    case "number":
      return number(range);
    case "profile": {
      /** @type {Properties[]} */
      const profiles = await request("GET", PROFILES);
      return choice(profiles.map((one) => ({ value: one[PROFILE_ID], title: one[NAME] })));
    }
    case "expression": {
      const type = others.find((other) => other.input === "type");
      return expression(
        (values) => type?.options.find(({ value }) => value === values[type.name])?.title,
      );
    }
    case "list":
      return list(title, await fieldsFrom(fields, context));
    default:
      return PLAIN_INPUTS[input] ?? choice(options);
  }
}

/**
 * Any number of entries, each with a form of its own.
 * @param {string} title
 * @param {Field[]} fields
 * @returns {InputKind}
 */
function list(title, fields) {
  return (value) => {
    /** @type {Set<Form>} */
    const forms = new Set();
    const addRow = (/** @type {Properties} */ entry) => {
      const form = new Form(fields, entry);
      const remove = () => {
        forms.delete(form);
        row.remove();
      };
      const removeButton = button("Remove", remove, { icon: "remove", look: "bare" });
      const row = h("div", {}, form.element, removeButton);
      forms.add(form);
      add.before(row);
    };
    const add = button("Add an element", () => addRow({}), { icon: "add" });
    const control = h("div", { class: "elements", role: "group", "aria-label": title }, add);
    (value ?? []).forEach(addRow);
    // The forms add defaults and leave out hidden fields, which must not count as an edit.
    const entries = () => [...forms].map((form) => form.read());
    const shown = JSON.stringify(entries());
    return { control, read: () => (JSON.stringify(entries()) === shown ? value : entries()) };
  };
}
