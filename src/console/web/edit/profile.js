// Adding and removing profiles.

import { NAME, PROFILES, itemOf } from "../api/config.js";
import { request } from "../api/http.js";
import { fieldsOf } from "./fields.js";
import { askForm } from "./form.js";
import { askRemoval } from "./removal.js";

/** @returns {Promise<string | null>} The new profile's name. It starts as a working template. */
export async function addProfile() {
  const create = (/** @type {Properties} */ body) => request("POST", PROFILES, { body });
  return (await askForm("Add a profile", await fieldsOf("profiles"), null, create))?.[NAME] ?? null;
}

/**
 * @param {string} name
 * @param {string[]} channels Those that run it.
 */
export function removeProfile(name, channels) {
  const users =
    channels.length > 0 ? `It is used by ${channels.join(", ")}.` : "No channel uses it.";
  return askRemoval(`the profile ${name}`, users, itemOf(PROFILES, name));
}
