// The server's status, asked for every second and shared by all pages.

import { repeat, request } from "./http.js";

const PAUSE_MS = 1_000;
const TIMEOUT_MS = 3_000;

const statusEvents = new EventTarget();
/** @type {ServerStatus | null | undefined} Null while the server is lost, undefined at first. */
let latest;
/** @type {ServerStatus["channels"]} As last heard of, also while the server is lost. */
let channels = [];

export function startPolling() {
  const markLost = () => announce(null);
  repeat(PAUSE_MS, new AbortController().signal, refresh, markLost);
  document.addEventListener("visibilitychange", () => document.hidden || refresh().catch(markLost));
}

/** Asks at once, as after a change. */
export async function refresh() {
  announce(await request("GET", "api/v1/status", { signal: AbortSignal.timeout(TIMEOUT_MS) }));
}

/** @param {string} name */
export function isChannel(name) {
  return channels.some((channel) => channel.name === name);
}

/** @param {string} path Of a device. */
export function currentError(path) {
  const device = channels.flatMap(({ devices }) => devices).find((one) => one.path === path);
  return device?.health === "failing" ? device.last_error : null;
}

/**
 * Calls `listener` with the latest status and with each new one; with null if the server is lost.
 * @param {AbortSignal | undefined} signal
 * @param {(status: ServerStatus | null) => void} listener
 */
export function onStatus(signal, listener) {
  const notify = () => latest !== undefined && listener(latest);
  statusEvents.addEventListener("status", notify, { signal });
  notify();
}

/**
 * Calls `listener` when tags have come or gone, and when a lost server is back.
 * @param {AbortSignal} signal
 * @param {() => void} listener
 */
export function onRevision(signal, listener) {
  const revisionOf = (/** @type {typeof latest} */ status) =>
    status && `${status.started} ${status.revision}`;
  let known = revisionOf(latest);
  onStatus(signal, (status) => {
    const isNew = revisionOf(status) !== known;
    known = revisionOf(status);
    if (status && isNew) listener();
  });
}

/** @param {ServerStatus | null} status */
function announce(status) {
  latest = status;
  channels = status?.channels ?? channels;
  statusEvents.dispatchEvent(new Event("status"));
}
