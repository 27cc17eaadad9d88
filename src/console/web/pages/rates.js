// Turns the devices' totals, as they come second by second, into rates.

const WINDOW_MS = 5_500;
const HISTORY = 60;

/**
 * @typedef {object} Activity
 * @property {DeviceStatus} device
 * @property {boolean} isActive Whether anything was exchanged with it lately.
 * @property {number} transactions A second.
 * @property {number} failures A second.
 * @property {number | null} latencyMs The mean.
 * @property {number[]} history Of `transactions`.
 */

/** @typedef {{ time: number, device: DeviceStatus }} Snapshot */

export class Rates {
  /** @type {Map<string, Activity & { recent: Snapshot[] }>} */
  #devices = new Map();

  /** @returns {Activity[]} */
  get activities() {
    return [...this.#devices.values()];
  }

  /** @param {ServerStatus | null} status */
  add(status) {
    const before = this.#devices;
    this.#devices = new Map();
    if (!status) return;
    for (const device of status.channels.flatMap(({ devices }) => devices)) {
      const known = before.get(device.path);
      // Totals start again with their device.
      const goesOn = known && known.device.transactions <= device.transactions;
      const latest = { time: Date.parse(status.time), device };
      const isRecent = (/** @type {Snapshot} */ { time }) => latest.time - time <= WINDOW_MS;
      const recent = [...(goesOn ? known.recent.filter(isRecent) : []), latest];
      const rates = between(recent[0], latest);
      const history = [...(known?.history ?? []), known ? rates.transactions : NaN].slice(-HISTORY);
      this.#devices.set(device.path, { device, recent, history, ...rates });
    }
  }
}

/**
 * @param {Snapshot} first
 * @param {Snapshot} last
 */
function between(first, last) {
  const seconds = Math.max((last.time - first.time) / 1_000, 1);
  /** @param {"transactions" | "failures" | "latency_seconds" | "bytes_received"} total */
  const rise = (total) => last.device[total] - first.device[total];
  return {
    isActive: rise("transactions") > 0 || rise("bytes_received") > 0,
    transactions: rise("transactions") / seconds,
    failures: rise("failures") / seconds,
    latencyMs: rise("transactions")
      ? (1_000 * rise("latency_seconds")) / rise("transactions")
      : null,
  };
}
