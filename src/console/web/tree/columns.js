// What the cells of a tree show.

import { badge } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { duration, rounded, typeText, valueText } from "../ui/format.js";
import { icon } from "../ui/icons.js";
import { trend } from "../ui/trend.js";
import { nodeTypeOf } from "./node-type.js";

/** @typedef {import("../ui/dom.js").Child} Child */
/** @typedef {import("../api/values.js").LiveValues} LiveValues */
/** @typedef {{ title: string, cell: (node: TreeNode) => Child[] }} Column */

/** A cell shows far fewer, and a value may have a million. */
const MAX_CELL_CHARS = 200;

/**
 * @param {TreeNode} node
 * @param {boolean} isSearch
 */
export function nameCell(node, isSearch) {
  const nodeType = nodeTypeOf(node);
  const symbol = nodeType === "channel" || nodeType === "device" ? nodeType : node.kind;
  const folder = isSearch && node.path.slice(0, -node.name.length);
  return [
    !isSearch && h("span", { class: "twisty" }, node.kind === "folder" && icon("chevron")),
    icon(symbol),
    h(
      "span",
      { class: nodeType === "system" ? "label muted" : "label", title: node.path },
      folder && h("span", { class: "muted" }, folder),
      node.name,
    ),
  ];
}

export const TYPE = ofTags("Type", (tag) => [typeText(tag)]);
export const NODE_ID = ofTags("NodeId", (tag) => [h("code", {}, tag.node_id)]);

/** @param {LiveValues} values */
export function liveColumns(values) {
  return {
    value: ofTags("Value", (tag) => valueOf(tag, values, MAX_CELL_CHARS)),
    quality: ofTags("Quality", (tag) => [qualityOf(tag, values)]),
    age: ofTags("Age", (tag) => [ageOf(tag, values)]),
    trend: ofTags("Trend", (tag) => [isPlottable(tag) && trend(values.get(tag.path)?.trend ?? [])]),
  };
}

/**
 * @param {TagNode} tag
 * @param {LiveValues} values
 * @param {number} maxChars
 */
export function valueOf(tag, values, maxChars) {
  const value = values.get(tag.path)?.reading.value ?? null;
  const text = valueText(typeof value === "number" ? rounded(value) : value);
  const shown = text.length > maxChars ? `${text.slice(0, maxChars)}…` : text;
  return [shown, value !== null && tag.units && h("small", {}, ` ${tag.units}`)];
}

/**
 * @param {TagNode} tag
 * @param {LiveValues} values
 */
export function qualityOf(tag, values) {
  const reading = values.get(tag.path)?.reading;
  if (!reading) return badge("unknown", values.isLost ? "Unknown: server lost" : "Waiting");
  if (reading.status === "Good") return badge("good", "Good");
  if (reading.status === "Uncertain") return badge("warning", "Uncertain");
  return badge("bad", `Bad: ${reading.reason}`);
}

/**
 * @param {TagNode} tag
 * @param {LiveValues} values
 */
export function ageOf(tag, values) {
  const live = values.get(tag.path);
  return live && duration(Date.now() - live.readAt);
}

/** @param {TagNode} tag */
export function isPlottable({ type, array_length }) {
  return !array_length && type !== "String" && type !== "Date";
}

/**
 * @param {string} title
 * @param {(tag: TagNode) => Child[]} cell
 * @returns {Column}
 */
function ofTags(title, cell) {
  return { title, cell: (node) => (node.kind === "tag" ? cell(node) : []) };
}
