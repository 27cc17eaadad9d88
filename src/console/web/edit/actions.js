// The buttons that add, edit and remove the parts of the project.

import { ALIASES, DRIVER, NAME, itemOf, update } from "../api/config.js";
import { advancedKinds } from "../api/forms.js";
import { request } from "../api/http.js";
import { ADVANCED_ROOT, nodeTypeOf } from "../tree/node-type.js";
import { button } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { exportCsv, importCsv } from "./csv.js";
import { fieldsOf } from "./fields.js";
import { askForm } from "./form.js";
import { askRemoval } from "./removal.js";
import { findAdvancedTag, folderRoute, split, subfolders, tagRoute } from "./routes.js";
import { warn } from "./warnings.js";

/** @typedef {(path: string | null) => Promise<void>} Changed Gets what to show next, if anything. */
/** @typedef {() => Promise<string | null | undefined>} Handler Gives that path; undefined if cancelled. */
/** @typedef {[label: string, icon: import("../ui/icons.js").IconName, run: Handler]} Action */

const DEFAULT_ADVANCED_KIND = "Derived";

/** @param {Changed} changed */
export function projectActions(changed) {
  return buttons(changed, [
    ["Add channel", "add", () => add("channel", "", subfolders(""))],
    ["Add advanced tag", "add", () => addAdvancedTag(ADVANCED_ROOT)],
  ]);
}

/**
 * @param {TreeNode} node
 * @param {Changed} changed
 */
export function actionsFor(node, changed) {
  return buttons(changed, actionsAt(node.path, nodeTypeOf(node)));
}

/**
 * @param {string} path
 * @param {import("../tree/node-type.js").NodeType} nodeType
 * @returns {Action[]}
 */
function actionsAt(path, nodeType) {
  const ownFolder = own(nodeType, path, () => folderRoute(path));
  /** @type {Action} */
  const addGroup = ["Add group", "add", () => add("group", path, subfolders(path))];
  /** @type {Action} */
  const addTag = ["Add tag", "add", () => add("tag", path, `${folderRoute(path)}/tags`)];
  /** @type {Action} */
  const addAlias = ["Add alias", "add", () => add("alias", "", ALIASES, { folder: path })];
  /** @type {Action[]} */
  const csv = [
    ["Import CSV", "upload", async () => ((await importCsv(path)) ? path : undefined)],
    ["Export CSV", "download", () => exportCsv(path)],
  ];
  switch (nodeType) {
    case "channel":
      return [["Add device", "add", () => addDevice(path)], ...ownFolder];
    case "device":
    case "group":
      return [addTag, addGroup, addAlias, ...csv, ...ownFolder];
    case "tag":
      return own(nodeType, path, () => tagRoute(path));
    case "advanced group":
      return [
        ["Add tag", "add", () => addAdvancedTag(path)],
        addGroup,
        ...csv,
        ...(path === ADVANCED_ROOT ? [] : ownFolder),
      ];
    case "advanced tag":
      return own(nodeType, path, () => findAdvancedTag(path));
    case "alias":
      return path.includes(".") ? [] : own(nodeType, path, () => itemOf(ALIASES, path));
    default:
      return [];
  }
}

/**
 * The actions on an object itself.
 * @param {string} noun
 * @param {string} path
 * @param {() => string | Promise<string>} findRoute
 * @returns {Action[]}
 */
function own(noun, path, findRoute) {
  const { parent } = split(path);
  const edit = async () => {
    const route = await findRoute();
    const seen = await request("GET", route);
    const fields = await fieldsOf(route.split("/").at(-2) ?? "", { driver: seen[DRIVER] });
    const save = (/** @type {Properties} */ values) => update(route, seen, values).then(warn);
    return pathOf(parent, await askForm(`Edit ${path}`, fields, seen, save));
  };
  const remove = async () => {
    const holdsNothing = noun.endsWith("tag") || noun === "alias";
    const loss = holdsNothing
      ? "Clients can no longer use it."
      : "Everything in it is removed too.";
    const isRemoved = await askRemoval(`the ${noun} ${path}`, loss, await findRoute());
    return isRemoved ? null : undefined;
  };
  return [
    ["Edit", "edit", edit],
    ["Remove", "remove", remove],
  ];
}

/** @param {string} channel */
async function addDevice(channel) {
  const owner = await request("GET", folderRoute(channel));
  return add("device", channel, subfolders(channel), { driver: owner[DRIVER] });
}

/** @param {string} group */
async function addAdvancedTag(group) {
  const kinds = await advancedKinds();
  let kind = kinds.find(({ name }) => name === DEFAULT_ADVANCED_KIND) ?? kinds[0];
  const options = kinds.map((one) => {
    const attributes = { type: "radio", name: "kind", checked: one === kind };
    const radio = h("input", { ...attributes, onchange: () => (kind = one) });
    return h(
      "label",
      { class: "field check" },
      radio,
      one.name,
      h("p", { class: "hint" }, one.help),
    );
  });
  const title = "Which kind of advanced tag?";
  if (!(await ask({ title, content: options, action: "Next", run: () => {} }))) return undefined;
  return add(`${kind.name} tag`, group, `${folderRoute(group)}/${kind.collection}`);
}

/**
 * @param {string} noun
 * @param {string} parent
 * @param {string} route Of the collection.
 * @param {import("./fields.js").Context} [context]
 */
async function add(noun, parent, route, context = {}) {
  const fields = await fieldsOf(route.split("/").at(-1) ?? "", context);
  const create = (/** @type {Properties} */ values) =>
    request("POST", route, { body: { [DRIVER]: context.driver, ...values } }).then(warn);
  const title = parent ? `New ${noun} in ${parent}` : `New ${noun}`;
  return pathOf(parent, await askForm(title, fields, null, create));
}

/**
 * @param {string} parent
 * @param {Properties | null} saved
 */
function pathOf(parent, saved) {
  return saved ? [parent, saved[NAME]].filter(Boolean).join(".") : undefined;
}

/**
 * @param {Changed} changed
 * @param {Action[]} actions
 */
function buttons(changed, actions) {
  return actions.map(([label, icon, run]) => {
    const act = async () => {
      const path = await run();
      if (path !== undefined) await changed(path);
    };
    return button(label, act, { icon });
  });
}
