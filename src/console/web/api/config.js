// The Configuration API, through which the console makes every change to the project.

import { ApiError, request } from "./http.js";

export const NAME = "common.ALLTYPES_NAME";
export const DESCRIPTION = "common.ALLTYPES_DESCRIPTION";
export const DRIVER = "servermain.MULTIPLE_TYPES_DEVICE_DRIVER";
export const PROFILE_ID = "libudcommon.LIBUDCOMMON_PROFILE_ID";

export const CHANNELS = "config/v1/project/channels";
export const ALIASES = "config/v1/project/aliases";
export const PROFILES = "config/v1/project/_profile_library/profiles";
export const ADVANCED_TAGS = "config/v1/project/_advancedtags";

/** Someone else has changed what was being edited. */
export class Conflict extends Error {}

/**
 * @param {string} collection
 * @param {string} name
 */
export function itemOf(collection, name) {
  return `${collection}/${encodeURIComponent(name)}`;
}

/**
 * @param {string} route
 * @returns {Promise<Properties | null>} Null if there is no such object.
 */
export function find(route) {
  return request("GET", route).catch((error) => {
    if (error instanceof ApiError && error.code === 404) return null;
    throw error;
  });
}

/**
 * Sends the values that differ from `seen`, unless someone else has changed one of them since.
 * @param {string} route
 * @param {Properties} seen
 * @param {Properties} values
 */
export async function update(route, seen, values) {
  const differs = (/** @type {Properties} */ other, /** @type {string} */ key) =>
    JSON.stringify(other[key]) !== JSON.stringify(seen[key]);
  const changes = Object.entries(values).filter(([key]) => differs(values, key));
  if (changes.length === 0) return null;
  const current = await request("GET", route);
  if (changes.some(([key]) => differs(current, key))) {
    throw new Conflict(
      "Someone else has changed this in the meantime. Open it again to see the change.",
    );
  }
  const body = { ...Object.fromEntries(changes), PROJECT_ID: current.PROJECT_ID };
  return request("PUT", route, { body });
}

/**
 * @param {number} limit
 * @returns {Promise<LogEntry[]>} The newest first.
 */
export async function latestEvents(limit) {
  return (await request("GET", "config/v1/event_log", { query: { limit } })).reverse();
}
