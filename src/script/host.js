// What a profile finds in its global scope.
// Built-ins are captured first, because a profile may shadow or replace any of them.

(
  /**
   * @param {(line: string) => void} emit Writes to the event log.
   * @param {() => number} now Milliseconds on a clock that never steps.
   * @param {boolean} isVirtual Makes `Date` follow `now`, from a fixed moment.
   */
  function install(emit, now, isVirtual) {
    "use strict";

    const MAX_ENTRIES = 10000;
    const MAX_TEXT_LENGTH = 4096;
    const AGE_OUT_MS = 24 * 60 * 60 * 1000;
    const ARGUMENTS_PER_CALL = 32768;

    const toText = String;
    const fromCharCode = String.fromCharCode;
    const apply = Reflect.apply;
    const slice = Array.prototype.slice;

    /** @type {Map<string, {value: unknown, writtenAt: number}>} Least recently written first. */
    const cache = new Map();
    /** @type {Set<string>} */
    const loggedRefusals = new Set();
    let capacity = MAX_ENTRIES;

    /** @param {unknown} message */
    function log(message) {
      emit(toText(message));
    }

    /** @param {unknown} size */
    function initializeCache(size) {
      capacity = typeof size === "number" && size >= 1 && size < MAX_ENTRIES ? size | 0 : MAX_ENTRIES;
    }

    /**
     * @param {unknown} key
     * @param {unknown} value
     */
    function writeToCache(key, value) {
      if (typeof key !== "string") return refuse(key, "its key is not a string");
      if (value === undefined) return refuse(key, "its value is undefined");
      if (typeof value === "string" && value.length > MAX_TEXT_LENGTH) {
        return refuse(key, `its value is longer than ${MAX_TEXT_LENGTH} characters`);
      }
      const writtenAt = now();
      if (!cache.delete(key) && cache.size >= capacity && !ageOutOldest(writtenAt)) {
        return refuse(key, `the cache is full; initializeCache allows up to ${MAX_ENTRIES} keys`);
      }
      cache.set(key, { value, writtenAt });
      return "success";
    }

    /** @param {string} key */
    function readFromCache(key) {
      return { key, value: cache.get(key)?.value };
    }

    /** @param {number} time */
    function ageOutOldest(time) {
      const oldest = cache.entries().next().value;
      return oldest !== undefined && time - oldest[1].writtenAt > AGE_OUT_MS && cache.delete(oldest[0]);
    }

    /**
     * Logs, because profiles do not check the result.
     * @param {unknown} key
     * @param {string} reason
     */
    function refuse(key, reason) {
      if (!loggedRefusals.has(reason)) {
        loggedRefusals.add(reason);
        const named = typeof key === "string" ? `"${key}"` : `a key of type ${typeof key}`;
        emit(`writeToCache refused ${named}: ${reason}. Further such refusals are not logged.`);
      }
      return "error";
    }

    /**
     * Profiles pass whole files this way, and QuickJS allows only 65,535 arguments.
     * @param {unknown} _receiver
     * @param {ArrayLike<number> | undefined | null} codes
     */
    function fromCharCodes(_receiver, codes) {
      let text = "";
      for (let start = 0; codes && start < codes.length; start += ARGUMENTS_PER_CALL) {
        text += apply(fromCharCode, null, apply(slice, codes, [start, start + ARGUMENTS_PER_CALL]));
      }
      return text;
    }

    /** @param {unknown[]} parts */
    const logAll = (...parts) => emit(parts.map((part) => toText(part)).join(" "));

    if (isVirtual) {
      const start = Date.UTC(2025, 0, 1);
      const time = (Date.now = () => start + Math.floor(now()));
      globalThis.Date = new Proxy(Date, {
        construct: (real, parts, kind) => Reflect.construct(real, parts.length > 0 ? parts : [time()], kind),
      });
      // The engine's own `performance.now` cannot be replaced.
      Object.assign(globalThis, { performance: { now, timeOrigin: start } });
    }
    Object.defineProperty(fromCharCode, "apply", { value: fromCharCodes, writable: true, configurable: true });
    Object.assign(globalThis, {
      log,
      initializeCache,
      initalizeCache: initializeCache,
      writeToCache,
      readFromCache,
      console: { log: logAll, info: logAll, warn: logAll, error: logAll, debug: logAll },
    });
  }
);
