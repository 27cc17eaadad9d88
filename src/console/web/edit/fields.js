// What the forms of all kinds of object have in common.

import { DESCRIPTION, NAME } from "../api/config.js";
import { choice, text } from "./inputs.js";

/** @typedef {import("./form.js").Field} Field */

/** In the order of Kepware's numbers for them. */
export const TYPE_NAMES =
  "String Boolean Char Byte Short Word Long DWord Float Double BCD LBCD Date LLong QWord".split(
    " ",
  );

/** @type {[number, string][]} */
export const TYPES = TYPE_NAMES.map((name, code) => [code, name]);
export const DOUBLE = TYPE_NAMES.indexOf("Double");
export const numericType = choice(
  TYPES.filter(([, name]) => !["String", "Boolean", "Date"].includes(name)),
);

export const IDENTITY = [
  field(NAME, "Name", text, { isRequired: true }),
  field(DESCRIPTION, "Description", text),
];

/**
 * @param {string} key
 * @param {string} label
 * @param {Field["input"]} input
 * @param {Partial<Field>} [more]
 * @returns {Field}
 */
export function field(key, label, input, more) {
  return { key, label, input, ...more };
}

/**
 * @param {Partial<Field>} common
 * @param {...Field} fields
 * @returns {Field[]}
 */
export function each(common, ...fields) {
  return fields.map((own) => ({ ...common, ...own }));
}
