// The server's description of each form, which comes from its property table.

import { request } from "./http.js";

/**
 * @param {string} collection As the Configuration API names it, like "devices".
 * @returns {Promise<FieldDefinition[]>}
 */
export async function fieldDefinitions(collection) {
  const form = (await catalog()).forms.find((one) => one.collection === collection);
  return form?.fields ?? [];
}

export async function advancedKinds() {
  return (await catalog()).advanced_kinds;
}

/** @type {FormCatalog | undefined} */
let loaded;

/** @returns {Promise<FormCatalog>} */
async function catalog() {
  return (loaded ??= await request("GET", "api/v1/forms"));
}
