// Live values of the tags on screen. None is kept once the server may have a newer one.

import { jsonLines, send } from "./http.js";

export const TICK_MS = 500;
const TREND_POINTS = 120;
/** The server sends a line every second, with news or without. */
const STALE_AFTER_MS = 3_000;
/** Scrolling must rest this long before the tags passed are asked for. */
const REOPEN_DELAY_MS = 120;

/**
 * @typedef {object} LiveValue
 * @property {Reading} reading
 * @property {number} readAt By this computer's clock, which may differ from the server's.
 * @property {number[]} trend One number for each tick; NaN where there was none.
 */

/** Fires "change" whenever what it knows has changed, and at each tick. */
export class LiveValues extends EventTarget {
  /** Whether the server has stopped answering. */
  isLost = false;
  /** @type {Set<string>} */
  #wanted = new Set();
  /** @type {Map<string, LiveValue>} */
  #values = new Map();
  /** @type {AbortController[]} The latest last. Earlier ones last until it has answered. */
  #streams = [];
  #lastLineAt = 0;
  /** @type {number | null} How far this computer's clock is ahead of the server's, at most. */
  #clockOffset = null;
  #reopenTimer = 0;

  /** @param {AbortSignal} signal Ends the watching. */
  constructor(signal) {
    super();
    const ticking = setInterval(() => this.#tick(), TICK_MS);
    // A browser allows a server six connections, which hidden tabs must not use up.
    document.addEventListener("visibilitychange", () => this.#stop(false), { signal });
    signal.addEventListener("abort", () => {
      clearInterval(ticking);
      clearTimeout(this.#reopenTimer);
      this.#stop(false);
    });
  }

  /** @param {string} path */
  get(path) {
    return this.#values.get(path);
  }

  /** The time by the server's clock, or a little before; null while it is not heard. */
  serverTime() {
    return this.#clockOffset === null ? null : Date.now() - this.#clockOffset;
  }

  /** @param {string[]} paths Take the place of those watched so far. */
  watch(paths) {
    const wanted = new Set(paths);
    if (wanted.size === this.#wanted.size && paths.every((path) => this.#wanted.has(path))) return;
    this.#wanted = wanted;
    for (const path of this.#values.keys()) if (!wanted.has(path)) this.#values.delete(path);
    clearTimeout(this.#reopenTimer);
    this.#reopenTimer = setTimeout(() => this.#open(), REOPEN_DELAY_MS);
  }

  async #open() {
    if (this.#wanted.size === 0 || document.hidden) return this.#stop(false);
    if (this.#streams.length === 0) this.#lastLineAt = Date.now();
    const stream = new AbortController();
    this.#streams.splice(1).forEach((unanswered) => unanswered.abort());
    this.#streams.push(stream);
    await this.#follow(stream).catch(() => {});
    if (!stream.signal.aborted) this.#stop(true);
  }

  /** @param {AbortController} stream */
  async #follow(stream) {
    const { signal } = stream;
    const body = { tags: [...this.#wanted], rate_ms: TICK_MS };
    let leastDelay = Infinity;
    for await (const batch of jsonLines(await send("POST", "api/v1/watch", { body, signal }))) {
      const delay = Date.now() - Date.parse(batch.time);
      leastDelay = Math.min(leastDelay, delay);
      // Lines that were delayed on the way hold old values.
      if (signal.aborted || delay - leastDelay > STALE_AFTER_MS) return;
      this.#streams.splice(0, this.#streams.indexOf(stream)).forEach((old) => old.abort());
      this.#take(batch.values, leastDelay);
    }
  }

  /**
   * @param {Reading[]} readings
   * @param {number} clockOffset
   */
  #take(readings, clockOffset) {
    this.#lastLineAt = Date.now();
    this.#clockOffset = clockOffset;
    this.isLost = false;
    for (const reading of readings.filter(({ tag }) => this.#wanted.has(tag))) {
      const trend = this.#values.get(reading.tag)?.trend ?? [];
      const readAt = Date.parse(reading.time) + clockOffset;
      this.#values.set(reading.tag, { reading, readAt, trend });
    }
    this.dispatchEvent(new Event("change"));
  }

  #tick() {
    if (this.#streams.length === 0) this.#open();
    else if (Date.now() - this.#lastLineAt > STALE_AFTER_MS) this.#stop(true);
    for (const { reading, trend } of this.#values.values()) {
      trend.push(plotted(reading.value));
      if (trend.length > TREND_POINTS) trend.shift();
    }
    this.dispatchEvent(new Event("change"));
  }

  /** @param {boolean} isLost */
  #stop(isLost) {
    this.#streams.splice(0).forEach((stream) => stream.abort());
    this.#values.clear();
    this.#clockOffset = null;
    this.isLost = isLost;
    this.dispatchEvent(new Event("change"));
  }
}

/** @param {Reading["value"]} value A 64-bit integer comes as text. */
function plotted(value) {
  return value === null || Array.isArray(value) ? NaN : Number(value);
}
