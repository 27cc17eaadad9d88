// The parts of a handler's argument that are quicker made in here.
// Built-ins are captured first, because a profile may shadow or replace any of them.

(function factories() {
  "use strict";

  const OriginalProxy = Proxy;
  const { setPrototypeOf } = Object;
  const copyOf = Function.prototype.call.bind(Array.prototype.toSpliced);

  /**
   * @typedef {object} LazyTags Tags that are yet to be made, and a proxy's handler.
   * @property {string[]} addresses
   * @property {any[]} runs
   * @property {boolean} isFilled
   */

  /** Every way to get at a property's value. @type {Record<string, Function>} */
  const traps = Object.create(null);
  for (const name of ["get", "set", "getOwnPropertyDescriptor", "defineProperty", "deleteProperty"]) {
    const asUsual = Reflect.get(Reflect, name);
    /** @type {(this: LazyTags, info: any, key: PropertyKey, first: any, second: any) => any} */
    traps[name] = function (info, key, first, second) {
      if (key === "tags" && !this.isFilled) {
        info.tags = makeTags(this.addresses, this.runs);
        this.isFilled = true;
      }
      // The engine's descriptors must not inherit what a profile has put on `Object.prototype`.
      if (name === "defineProperty") setPrototypeOf(first, null);
      const result = asUsual(info, key, first, second);
      return name === "getOwnPropertyDescriptor" && result ? setPrototypeOf(result, null) : result;
    };
  }

  // The engine forgets a layout that no object has, and then builds it anew for each tag that
  // passes through it. These keep those of a tag while it is made, and once it has its result.
  const [address, dataType, readOnly, bulkId, value, quality] = [0, 0, 0, 0, 0, 0];
  makeTags.layouts = [
    { address },
    { address, dataType },
    { address, dataType, readOnly },
    { address, dataType, readOnly, bulkId },
    { address, dataType, readOnly, bulkId, value },
    { address, dataType, readOnly, bulkId, value, quality },
    { address, dataType, readOnly, bulkId, quality },
  ];
  return [makeTags, deferTags, makeArray];

  /**
   * New objects for every call, so that nothing a profile set on the last ones shows.
   * @param {string[]} addresses
   * @param {any[]} runs Four for each run of tags that differ only by address: how many there
   *   are, and their other fields.
   */
  function makeTags(addresses, runs) {
    /* eslint-disable no-var -- unlike `let`, it is not checked on each use */
    var tags = copyOf(addresses); // At its full size from the start.
    for (var run = 0, at = 0; run < runs.length; ) {
      var end = at + runs[run++];
      var dataType = runs[run++];
      var readOnly = runs[run++];
      var bulkId = runs[run++];
      for (; at < end; at++) tags[at] = { address: addresses[at], dataType, readOnly, bulkId };
    }
    return tags;
  }

  /**
   * A proxy that behaves as `info` does, and that makes `info.tags` on its first use.
   * @param {object} info
   * @param {string[]} addresses
   * @param {any[]} runs
   */
  function deferTags(info, addresses, runs) {
    const lazy = /** @type {any} */ ({ __proto__: traps, addresses, runs, isFilled: false });
    return [new OriginalProxy(info, lazy), lazy];
  }

  /** Makes the array at its full size, where setting elements would grow it. @param {number[]} all */
  function makeArray(...all) {
    return all;
  }
})();
