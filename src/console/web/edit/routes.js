// From a node's path to its place in the Configuration API.

import { ADVANCED_TAGS, CHANNELS, find, itemOf } from "../api/config.js";
import { advancedKinds } from "../api/forms.js";
import { ADVANCED_ROOT } from "../tree/node-type.js";

/** @param {string} path Of a channel, a device, or a group of either sort. */
export function folderRoute(path) {
  const { parent, name } = split(path);
  return path === ADVANCED_ROOT ? ADVANCED_TAGS : itemOf(subfolders(parent), name);
}

/**
 * The collection of the folders in a folder.
 * @param {string} path Empty for the top level.
 * @returns {string}
 */
export function subfolders(path) {
  if (path === "") return CHANNELS;
  const [top, device] = path.split(".");
  const collection =
    top === ADVANCED_ROOT ? "advanced_tag_groups" : device ? "tag_groups" : "devices";
  return `${folderRoute(path)}/${collection}`;
}

/** @param {string} path */
export function tagRoute(path) {
  const { parent, name } = split(path);
  return itemOf(`${folderRoute(parent)}/tags`, name);
}

/**
 * Each kind has a collection of its own, and a path does not tell which.
 * @param {string} path
 */
export async function findAdvancedTag(path) {
  const { parent, name } = split(path);
  for (const { collection } of await advancedKinds()) {
    const route = itemOf(`${folderRoute(parent)}/${collection}`, name);
    if (await find(route)) return route;
  }
  throw new Error(`${path} is no longer in the project.`);
}

/** @param {string} path */
export function split(path) {
  const dot = path.lastIndexOf(".");
  return { parent: path.slice(0, Math.max(dot, 0)), name: path.slice(dot + 1) };
}
