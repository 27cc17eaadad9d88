// The buttons that add, edit and remove the parts of the project.

import { ALIASES, NAME, itemOf, update } from "../api/config.js";
import { request } from "../api/http.js";
import { ADVANCED_ROOT, placeOf } from "../tree/place.js";
import { button } from "../ui/controls.js";
import { ask } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { ADVANCED_GROUP_FIELDS, ADVANCED_KINDS } from "./advanced.js";
import { DRIVER, TAG_FIELDS, aliasFields, channelFields, deviceFields } from "./connectivity.js";
import { exportCsv, importCsv } from "./csv.js";
import { IDENTITY } from "./fields.js";
import { askForm } from "./form.js";
import { askRemoval } from "./removal.js";
import { findAdvancedTag, folderRoute, split, subfolders, tagRoute } from "./routes.js";
import { warn } from "./warnings.js";

/** @typedef {import("./form.js").Field} Field */
/** @typedef {(path: string | null) => Promise<void>} Changed Gets what to show next, if anything. */
/** @typedef {() => Promise<string | null | undefined>} Deed Gives that path; undefined if cancelled. */
/** @typedef {[label: string, icon: import("../ui/icons.js").IconName, deed: Deed]} Action */

/** @param {Changed} changed */
export function projectActions(changed) {
  const addChannel = async () => add("channel", "", subfolders(""), await channelFields(null));
  return buttons(changed, [
    ["Add channel", "add", addChannel],
    ["Add advanced tag", "add", () => addAdvancedTag(ADVANCED_ROOT)],
  ]);
}

/**
 * @param {TreeNode} node
 * @param {Changed} changed
 */
export function actionsFor(node, changed) {
  return buttons(changed, actionsAt(node.path, placeOf(node)));
}

/**
 * @param {string} path
 * @param {import("../tree/place.js").Place} place
 * @returns {Action[]}
 */
function actionsAt(path, place) {
  /** @type {(fields: (seen: Properties) => Field[] | Promise<Field[]>) => Action[]} */
  const ownFolder = (fields) =>
    own(place, path, async () => ({ route: folderRoute(path), fields }));
  /** @type {(fields: Field[]) => Action} */
  const addGroup = (fields) => [
    "Add group",
    "add",
    () => add("group", path, subfolders(path), fields),
  ];
  /** @type {Action} */
  const addTag = [
    "Add tag",
    "add",
    () => add("tag", path, `${folderRoute(path)}/tags`, TAG_FIELDS),
  ];
  /** @type {Action} */
  const addAlias = ["Add alias", "add", () => add("alias", "", ALIASES, aliasFields(path))];
  /** @type {Action[]} */
  const csv = [
    ["Import CSV", "upload", async () => ((await importCsv(path)) ? path : undefined)],
    ["Export CSV", "download", () => exportCsv(path)],
  ];
  switch (place) {
    case "channel":
      return [["Add device", "add", () => addDevice(path)], ...ownFolder(channelFields)];
    case "device":
      return [addTag, addGroup(IDENTITY), addAlias, ...csv, ...ownFolder(deviceFields)];
    case "group":
      return [addTag, addGroup(IDENTITY), addAlias, ...csv, ...ownFolder(() => IDENTITY)];
    case "tag":
      return own(place, path, async () => ({ route: tagRoute(path), fields: () => TAG_FIELDS }));
    case "advanced group":
      return [
        ["Add tag", "add", () => addAdvancedTag(path)],
        addGroup(ADVANCED_GROUP_FIELDS),
        ...csv,
        ...(path === ADVANCED_ROOT ? [] : ownFolder(() => ADVANCED_GROUP_FIELDS)),
      ];
    case "advanced tag":
      return own(place, path, async () => {
        const { kind, route } = await findAdvancedTag(path);
        return { route, fields: () => kind.fields };
      });
    case "alias":
      if (path.includes(".")) return [];
      return own(place, path, async () => ({
        route: itemOf(ALIASES, path),
        fields: () => aliasFields(),
      }));
    default:
      return [];
  }
}

/**
 * @param {string} noun
 * @param {string} path
 * @param {() => Promise<{ route: string, fields: (seen: Properties) => Field[] | Promise<Field[]> }>} locate
 * @returns {Action[]}
 */
function own(noun, path, locate) {
  const { parent } = split(path);
  const edit = async () => {
    const { route, fields } = await locate();
    const seen = await request("GET", route);
    const save = (/** @type {Properties} */ values) => update(route, seen, values).then(warn);
    return pathOf(parent, await askForm(`Edit ${path}`, await fields(seen), seen, save));
  };
  const remove = async () => {
    const holdsNothing = noun.endsWith("tag") || noun === "alias";
    const loss = holdsNothing ? "Clients lose it." : "All that it holds goes with it.";
    const isRemoved = await askRemoval(`the ${noun} ${path}`, loss, (await locate()).route);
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
  return add("device", channel, subfolders(channel), deviceFields(owner), {
    [DRIVER]: owner[DRIVER],
  });
}

/** @param {string} group */
async function addAdvancedTag(group) {
  let [kind] = ADVANCED_KINDS;
  const options = ADVANCED_KINDS.map((one) => {
    const attributes = { type: "radio", name: "kind", checked: one === kind };
    const radio = h("input", { ...attributes, onchange: () => (kind = one) });
    return h(
      "label",
      { class: "field check" },
      radio,
      one.name,
      h("p", { class: "hint" }, one.about),
    );
  });
  const title = "Which kind of advanced tag?";
  if (!(await ask({ title, content: options, action: "Next", run: () => {} }))) return undefined;
  return add(`${kind.name} tag`, group, `${folderRoute(group)}/${kind.collection}`, kind.fields);
}

/**
 * @param {string} noun
 * @param {string} parent
 * @param {string} collection
 * @param {Field[]} fields
 * @param {Properties} [fixed]
 */
async function add(noun, parent, collection, fields, fixed) {
  const create = (/** @type {Properties} */ values) =>
    request("POST", collection, { body: { ...values, ...fixed } }).then(warn);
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
  return actions.map(([label, icon, deed]) => {
    const act = async () => {
      const path = await deed();
      if (path !== undefined) await changed(path);
    };
    return button(label, act, { icon });
  });
}
