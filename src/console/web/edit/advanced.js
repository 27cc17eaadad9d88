// The forms of advanced tags and their groups.

import { button } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { DOUBLE, IDENTITY, TYPES, TYPE_NAMES, each, field, numericType } from "./fields.js";
import { Form } from "./form.js";
import { choice, expression, flag, number, numbered, scalar, tagName } from "./inputs.js";

/** @typedef {import("./form.js").Field} Field */

const TYPE = "advanced_tags.DATATYPE";
const TRIGGER_TYPE = "advanced_tags.LINK_TRIGGER_TYPE";
const ENABLED = field("advanced_tags.ENABLED", "Enabled", flag, { initial: true, isWide: true });

const CADENCE = [
  field("advanced_tags.RATE_MS", "Rate (ms)", number, { initial: 1000 }),
  field("advanced_tags.TRIGGER_TAG", "Trigger tag", tagName, { hint: "In place of the rate." }),
  field("advanced_tags.COMPLETE_TAG", "Complete tag", tagName, {
    hint: "Is set once a trigger has been served.",
    when: (values) => values["advanced_tags.TRIGGER_TAG"] !== "",
  }),
];

const LINK_MODES = numbered("On a change", "On a change, but not at first", "At the rate");
const LINK = [
  reference("LINK_INPUT_TAG", "Input tag"),
  reference("LINK_OUTPUT_TAG", "Output tag"),
  field("advanced_tags.LINK_MODE", "Write", LINK_MODES),
  field("advanced_tags.LINK_RATE_MS", "Rate (ms)", number, { initial: 1000 }),
  field("advanced_tags.LINK_DEAD_VALUE", "Dead value", scalar, {
    hint: "Is written when the input turns Bad.",
  }),
  field(TRIGGER_TYPE, "Active", numbered("Always", "While a test holds", "When a test comes true")),
  ...each(
    { when: (values) => values[TRIGGER_TYPE] > 0 },
    reference("LINK_TRIGGER_TAG", "Tested tag"),
    field("advanced_tags.LINK_TRIGGER_SCAN_RATE_MS", "Test rate (ms)", number, { initial: 1000 }),
    field(
      "advanced_tags.LINK_COMPARISON",
      "Comparison",
      numbered("==", "!=", ">", ">=", "<", "<="),
    ),
    field("advanced_tags.LINK_COMPARISON_VALUE", "Value", scalar, { isRequired: true }),
  ),
];

/** @type {Record<string, { about: string, fields: Field[] }>} */
const KINDS = {
  Derived: {
    about: "The result of an expression over other tags",
    fields: [
      field(
        "advanced_tags.DERIVED_EXPRESSION",
        "Expression",
        expression((values) => TYPE_NAMES[values[TYPE]]),
        { isRequired: true, isWide: true },
      ),
      field(TYPE, "Type", choice(TYPES), { initial: DOUBLE }),
      ...CADENCE,
    ],
  },
  Average: { about: "A tag's mean, while another is on", fields: statistic("AVERAGE_TAG") },
  Minimum: { about: "A tag's least value, while another is on", fields: statistic("MINIMUM_TAG") },
  Maximum: {
    about: "A tag's greatest value, while another is on",
    fields: statistic("MAXIMUM_TAG"),
  },
  Cumulative: {
    about: "What a counter has gained since its last reading",
    fields: [
      reference("CUMULATIVE_TAG", "Source tag"),
      field(TYPE, "Type", numericType, { initial: TYPE_NAMES.indexOf("Word") }),
      field("advanced_tags.MAXIMUM_VALUE", "Maximum", scalar, { hint: "Where it rolls over." }),
    ],
  },
  Link: { about: "Writes one tag's value to another", fields: LINK },
  Complex: {
    about: "Several tags' values, gathered as XML",
    fields: [
      ...CADENCE,
      field("advanced_tags.COMPLEX_ELEMENTS", "Elements", elements, { isWide: true }),
    ],
  },
};

export const ADVANCED_KINDS = Object.entries(KINDS).map(([name, { about, fields }]) => ({
  name,
  about,
  collection: `${name.toLowerCase()}_tags`,
  fields: [...IDENTITY, ...fields, ENABLED],
}));

export const ADVANCED_GROUP_FIELDS = [...IDENTITY, ENABLED];

/** @param {string} source */
function statistic(source) {
  return [reference(source, "Source tag"), reference("RUN_TAG", "Run tag")];
}

/**
 * @param {string} key
 * @param {string} label
 */
function reference(key, label) {
  return field(`advanced_tags.${key}`, label, tagName, { isRequired: true });
}

/** @type {import("./inputs.js").InputKind} */
function elements(value) {
  /** @type {Set<Form>} */
  const forms = new Set();
  const addRow = (/** @type {Properties} */ element) => {
    const form = new Form([reference("ELEMENT_TAG", "Tag"), ...CADENCE], element);
    const remove = () => {
      forms.delete(form);
      row.remove();
    };
    const row = h(
      "div",
      {},
      form.element,
      button("Remove", remove, { icon: "remove", look: "bare" }),
    );
    forms.add(form);
    add.before(row);
  };
  const add = button("Add an element", () => addRow({}), { icon: "add" });
  const control = h("div", { class: "elements", role: "group", "aria-label": "Elements" }, add);
  (value ?? []).forEach(addRow);
  return { control, read: () => [...forms].map((form) => form.read()) };
}
