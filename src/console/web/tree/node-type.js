// What a node is in the project, told from its path.

import { isChannel } from "../api/status.js";

export const ADVANCED_ROOT = "_AdvancedTags";

/**
 * @typedef {"channel" | "device" | "group" | "tag" | "advanced group" | "advanced tag" | "alias"
 *   | "system"} NodeType
 */

/**
 * @param {TreeNode} node
 * @returns {NodeType}
 */
export function nodeTypeOf({ kind, path }) {
  const parts = path.split(".");
  if (parts[0] === ADVANCED_ROOT) return kind === "tag" ? "advanced tag" : "advanced group";
  if (parts.some((part) => part.startsWith("_"))) return "system";
  if (!isChannel(parts[0])) return "alias";
  if (kind === "tag") return "tag";
  return parts.length === 1 ? "channel" : parts.length === 2 ? "device" : "group";
}
