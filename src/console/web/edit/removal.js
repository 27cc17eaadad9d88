// The question before anything is removed from the project.

import { request } from "../api/http.js";
import { ask } from "../ui/dialog.js";
import { h } from "../ui/dom.js";
import { warn } from "./warnings.js";

/**
 * @param {string} what Such as "the tag Line1.PLC.Level".
 * @param {string} consequence
 * @param {string} route
 */
export function askRemoval(what, consequence, route) {
  return ask({
    title: `Remove ${what}?`,
    content: [h("p", {}, `${consequence} This cannot be undone.`)],
    action: "Remove",
    isDangerous: true,
    run: () => request("DELETE", route).then(warn),
  });
}
