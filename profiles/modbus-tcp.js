// @ts-check
/// <reference path="udd.d.ts" />
// Modbus TCP. The first digit of an address is the table; the rest, 4 or 5 digits, counts from 1.
//
//   00001, 10001   coil, discrete input           Boolean
//   40001, 30001   holding, input register        Word (default), Short, BCD; Long, DWord, Float,
//                                                 LBCD (2 registers); LLong, QWord, Double (4)
//   40001.15       bit 0 to 15 of a register      Boolean
//
// The device's `input` is a JSON object, such as {"unit": 3}, with any of the keys of DEFAULTS.
"use strict";

const DEFAULTS = {
  unit: 1,
  word_order: "high-first", // or "low-first": the half of a wide value in the lowest register
  max_registers: 125, // the longest read; for bits, 16 times as many
  max_gap: 125, // the most unused registers that a read may span, to save a request
  mask_write: true, // false for a device that goes silent on function 22
};

const WRITE = { coil: 5, register: 6, registers: 16, mask: 22 };
/** @type {Record<string, Table | undefined>} */
const TABLES = {
  0: { read: 1, density: 16, writable: true },
  1: { read: 2, density: 16, writable: false },
  3: { read: 4, density: 1, writable: false },
  4: { read: 3, density: 1, writable: true },
};
/** @type {Record<number, string | undefined>} */
const EXCEPTIONS = {
  1: "illegal function", 2: "illegal data address", 3: "illegal data value", 4: "device failure",
  5: "still working", 6: "busy", 10: "no gateway path", 11: "no answer behind the gateway",
};
const ADDRESS = /^(([0134])(\d{4,5})(?:\.(\d\d?))?)(?: as (\w+))?$/;
const HEADER_BYTES = 7;
/** Means the device at this IP address, which may answer with its own number. */
const ANY_UNIT = 255;
/** Of a write's request, the reply repeats the function, the address and a value or count. */
const WRITE_ECHO_BYTES = 5;
/** Registers to a bulk. Short of 125, so that a value across its end fits the same request. */
const BULK_SPAN = 120;
const MAX_KEPT = 65536;
const RETRIES_PER_POLL = 4;
const REJOIN_AFTER_MS = 10 * 60 * 1000;

/**
 * @typedef {{ read: number, density: number, writable: boolean }} Table
 *   `read` is a function code; `density` is how many addresses fill 16 bits.
 * @typedef {object} Codec How a type is laid out in a table.
 * @property {number} size Addresses that it takes.
 * @property {(data: Udd.Bytes, index: number) => any} decode Gives undefined for an invalid value.
 * @property {(value: any) => number[]} encode Gives one word for each address.
 * @property {number} [bit] Set for one bit of a register.
 * @typedef {Udd.CompletedTag & { table: Table, start: number, codec: Codec }} Point
 *   A parsed address. It is also the tag's result, so that a poll allocates nothing per tag.
 * @typedef {{ start: number, end: number, points: Point[], refused: boolean }} Block One read.
 * @typedef {object} Plan How a bulk is read.
 * @property {string[]} addresses Those of `points`.
 * @property {Point[]} points
 * @property {Block[]} blocks
 * @property {number[]} cuts Ranks that no block may span, learnt from exceptions.
 * @property {number} cutAt
 * @property {number} polls
 * @typedef {Generator<Udd.Bytes, Udd.Result, Udd.Bytes>} Job
 *   Yields each request (a function code and its data), and is resumed with the reply.
 */

/** Points that are written, or Bad and logged as such. @type {Map<string, Point>} */
const kept = new Map();
/** @type {Map<number | undefined, Plan>} */
const plans = new Map();
let settings = { ...DEFAULTS };
let inputIsValid = true;
/** @type {Job | undefined} */
let job;
let transactionId = 0;
/** @type {Udd.Bytes} */
let inbox = [];

// ---- Handlers ----

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "Client" };
}

/** @type {Udd.OnProfileInputsChange} */
function onProfileInputsChange({ stringInput }) {
  plans.clear();
  try {
    settings = parseSettings(stringInput);
    inputIsValid = true;
  } catch (error) {
    // Falling back on the defaults could read, or move, another machine.
    log(`No request is sent until the device's input is fixed. ${error}`);
    inputIsValid = false;
  }
  return { valid: inputIsValid };
}

/** @type {Udd.OnValidateTag} */
function onValidateTag({ tag }) {
  try {
    const { point, dataType } = parseTag(tag);
    const { address, table, start } = point;
    const bulkId = table.read * 1000 + Math.floor(start / (BULK_SPAN * table.density));
    const readOnly = tag.readOnly || !table.writable;
    return { valid: true, address, dataType, readOnly, bulkId };
  } catch (reason) {
    log(`Address "${tag.address}": ${reason}.`);
    return { valid: false };
  }
}

/** @type {Udd.OnTagsRequest} */
function onTagsRequest({ type, tags }) {
  if (!inputIsValid) return { action: "Fail" };
  inbox = []; // It may hold half a reply to a request that timed out.
  job = type === "Write" ? write(pointOf(tags[0]), tags[0].value) : read(planFor(tags));
  return proceed(job.next());
}

/** @type {Udd.OnData} */
function onData({ type, data }) {
  if (!type || !job) return { action: "Complete" };
  inbox = inbox.length === 0 ? data : inbox.concat(data);
  if (!trimInboxToReply()) return { action: "Receive" };
  // A reply from another unit is no reply: an empty one fails the job's checks.
  const isFromUnit = inbox[6] === settings.unit || settings.unit === ANY_UNIT;
  const reply = isFromUnit ? inbox.toSpliced(0, HEADER_BYTES) : [];
  inbox = [];
  return proceed(job.next(reply));
}

// ---- Frames ----

/** @type {(step: IteratorResult<Udd.Bytes, Udd.Result>) => Udd.Result} */
function proceed(step) {
  if (step.done) return step.value;
  transactionId = (transactionId + 1) & 0xffff;
  const header = toBytes([transactionId, 0, step.value.length + 1]);
  return { action: "Receive", data: header.concat(settings.unit, step.value) };
}

/** Drops stale frames and parts of them, in place. True if the awaited frame is what is left. */
function trimInboxToReply() {
  let at = 0;
  let found = false;
  while (!found && inbox.length - at > HEADER_BYTES) {
    const length = wordAt(inbox, at + 4);
    const isFrame = wordAt(inbox, at + 2) === 0 && length > 2 && length < 255 && inbox[at + 7] > 0;
    const end = isFrame ? at + 6 + length : at + 1;
    if (end > inbox.length) break;
    found = isFrame && wordAt(inbox, at) === transactionId;
    if (found) inbox.length = end;
    else at = end;
  }
  if (at > 0) inbox.splice(0, at);
  return found;
}

/** The reply's exception code, or 0. @type {(request: Udd.Bytes, reply: Udd.Bytes) => number} */
function exceptionIn(request, reply) {
  return reply[0] === (request[0] | 0x80) ? reply[1] : 0;
}

/** @type {(request: Udd.Bytes, reply: Udd.Bytes) => string} */
function errorIn(request, reply) {
  const code = exceptionIn(request, reply);
  if (code) return `the device answered exception ${code} (${EXCEPTIONS[code] ?? "unknown"})`;
  return `the reply is not that of unit ${settings.unit} to this request`;
}

/** @type {(request: Udd.Bytes, reply: Udd.Bytes, byteCount: number) => boolean} */
function hasData(request, reply, byteCount) {
  return reply[0] === request[0] && reply[1] === byteCount && reply.length === byteCount + 2;
}

// ---- Reading ----

/** @param {Plan} plan @returns {Job} */
function* read(plan) {
  // Refused blocks take turns, so that many wrong addresses do not slow the right ones.
  const turns = Math.ceil(plan.blocks.filter((block) => block.refused).length / RETRIES_PER_POLL);
  let turn = plan.polls++;
  const due = plan.blocks.filter((block) => !block.refused || turn++ % turns === 0);
  for (let block; (block = due.shift()); ) {
    const { table } = block.points[0];
    const count = block.end - block.start;
    const request = requestOf(table.read, [block.start, count]);
    const reply = yield request;
    const code = exceptionIn(request, reply);
    // Devices differ in which of these they give for an address that they lack.
    const isAddressRefused = code >= 2 && code <= 4;
    if (hasData(request, reply, Math.ceil((2 * count) / table.density))) {
      store(block, reply);
      if (block.refused) plan.cutAt = -Infinity; // The device has changed: try whole blocks again.
    } else if (isAddressRefused && new Set(block.points.map(rank)).size > 1) {
      due.unshift(...halve(plan, block));
    } else {
      markBad(block.points, errorIn(request, reply));
      if (code === 0 || code >= 10) return { action: "Fail" };
    }
    block.refused = isAddressRefused;
  }
  return { action: "Complete", tags: plan.points };
}

/** @type {(block: Block, reply: Udd.Bytes) => void} */
function store({ points, start }, reply) {
  const origin = start - points[0].table.density; // The data follow 16 bits of code and count.
  /** @type {Point[]} */
  const changed = [];
  // eslint-disable-next-line no-var -- quicker here than `let` or `for…of`
  for (var index = 0, count = points.length, point, value; index < count; index++) {
    point = points[index];
    value = point.value = point.codec.decode(reply, point.start - origin);
    if (value === undefined || point.quality) changed.push(point);
  }
  if (changed.length > 0) updateQuality(changed);
}

/** For points that hold no valid value, or were Bad until now. @type {(points: Point[]) => void} */
function updateQuality(points) {
  const recovered = points.filter((point) => point.value !== undefined);
  for (const point of points) {
    if (point.value === undefined) markBad([point], "the device holds no valid BCD there");
  }
  for (const point of recovered) {
    point.quality = undefined;
    kept.delete(point.address);
  }
  if (recovered.length > 0) log(`${nameOf(recovered)} can be read again.`);
}

/** Logs only the points that were not Bad yet. @type {(points: Point[], why: string) => void} */
function markBad(points, why) {
  const newlyBad = points.filter((point) => !point.quality);
  if (newlyBad.length > 0) log(`Cannot read ${nameOf(newlyBad)}: ${why}.`);
  for (const point of newlyBad) keep(Object.assign(point, { value: undefined, quality: "Bad" }));
}

/** @type {(points: Point[]) => string} */
function nameOf([first, ...others]) {
  return others.length > 0 ? `${first.address} and ${others.length} more` : first.address;
}

/** Plans anew only if the bulk's tags or cuts change. @type {(tags: Udd.Tag[]) => Plan} */
function planFor(tags) {
  const old = plans.get(tags[0].bulkId);
  const cutsHold =
    old && (old.cuts.length === 0 || Math.abs(Date.now() - old.cutAt) < REJOIN_AFTER_MS);
  if (cutsHold && haveAddresses(tags, old.addresses)) return old;
  const { cuts, cutAt } = cutsHold ? old : { cuts: [], cutAt: 0 };
  const before = new Map(old?.points.map((point) => [point.address, point]));
  const addresses = tags.map((tag) => tag.address);
  const points = tags.map((tag) => {
    const point = kept.get(tag.address) ?? before.get(tag.address) ?? parseTag(tag).point;
    point.address = tag.address; // The driver's own string, which it compares fastest.
    return point;
  });
  const sorted = [...points].sort((a, b) => rank(a) - rank(b));
  const plan = { addresses, points, blocks: packBlocks(sorted, cuts), cuts, cutAt, polls: 0 };
  plans.set(tags[0].bulkId, plan);
  return plan;
}

/** @type {(tags: Udd.Tag[], addresses: string[]) => boolean} */
function haveAddresses(tags, addresses) {
  if (tags.length !== addresses.length) return false;
  // eslint-disable-next-line no-var -- as in `store`
  for (var left = tags.length; left--; ) if (tags[left].address !== addresses[left]) return false;
  return true;
}

/** Packs points into the fewest blocks. @type {(sorted: Point[], cuts: number[]) => Block[]} */
function packBlocks(sorted, cuts) {
  /** @type {Block[]} */
  const blocks = [];
  sorted.forEach((point, index) => {
    const { start, table, codec } = point;
    const last = blocks.at(-1);
    const end = start + codec.size;
    const joins =
      last &&
      end - last.start <= settings.max_registers * table.density &&
      start - last.end <= settings.max_gap * table.density &&
      !cuts.some((cut) => rank(sorted[index - 1]) < cut && cut <= rank(point));
    if (joins) {
      last.points.push(point);
      last.end = Math.max(last.end, end);
    } else {
      blocks.push({ start, end, points: [point], refused: false });
    }
  });
  return blocks;
}

/** Cuts a block in two, for later polls too. @type {(plan: Plan, block: Block) => Block[]} */
function halve(plan, block) {
  const ranks = [...new Set(block.points.map(rank))];
  const cut = ranks[ranks.length >> 1];
  const parts = packBlocks(block.points, [cut]);
  plan.blocks.splice(plan.blocks.indexOf(block), 1, ...parts);
  plan.cuts.push(cut);
  plan.cutAt = Date.now();
  return parts;
}

/** Orders points by start, then size. @type {(point: Point) => number} */
function rank(point) {
  return point.start * 8 + point.codec.size;
}

// ---- Writing ----

/** @param {Point} point @param {Udd.Value | undefined} value @returns {Job} */
function* write(point, value) {
  const { table, start, codec } = point;
  let words = codec.encode(value);
  if (codec.bit !== undefined) {
    const others = 0xffff ^ (1 << codec.bit);
    if (settings.mask_write) {
      const request = requestOf(WRITE.mask, [start, others, words[0]]);
      const reply = yield request;
      if (exceptionIn(request, reply) !== 1) return confirm(point, request, reply, request.length);
      settings.mask_write = false;
      log("The device lacks function 22, so a bit is written by reading and writing its register.");
    }
    const request = requestOf(table.read, [start, 1]);
    const reply = yield request;
    if (!hasData(request, reply, 2)) return failWrite(point, errorIn(request, reply));
    words = [(wordAt(reply, 2) & others) | words[0]];
  }
  const request = writeRequest(point, words);
  return confirm(point, request, yield request, WRITE_ECHO_BYTES);
}

/** @type {(point: Point, words: number[]) => Udd.Bytes} */
function writeRequest({ table, start }, words) {
  if (table.density > 1) return requestOf(WRITE.coil, [start, words[0]]);
  if (words.length === 1) return requestOf(WRITE.register, [start, words[0]]);
  return requestOf(WRITE.registers, [start, words.length]).concat(2 * words.length, toBytes(words));
}

/** @type {(point: Point, request: Udd.Bytes, reply: Udd.Bytes, echoed: number) => Udd.Result} */
function confirm(point, request, reply, echoed) {
  let same = 0;
  while (same < echoed && reply[same] === request[same]) same++;
  if (same === echoed && reply.length === echoed) return { action: "Complete" };
  return failWrite(point, errorIn(request, reply));
}

/** @type {(point: Point, why: string) => Udd.Result} */
function failWrite(point, why) {
  log(`The write to ${point.address} failed: ${why}.`);
  return { action: "Fail" };
}

// ---- Addresses and input ----

/** @type {(tag: Udd.Tag) => Point} */
function pointOf(tag) {
  return kept.get(tag.address) ?? keep(parseTag(tag).point);
}

/** @type {(point: Point) => Point} */
function keep(point) {
  // Nothing tells a profile that a dynamic tag is gone, so now and then it forgets all.
  if (kept.size >= MAX_KEPT) kept.clear();
  kept.set(point.address, point);
  return point;
}

/** Throws the reason, as text, for a tag that is invalid. @param {Udd.UnvalidatedTag} tag */
function parseTag(tag) {
  const [, spelling, digit, number, bit, spelledType] = ADDRESS.exec(tag.address) ?? [];
  const table = TABLES[digit];
  if (!table) throw "write it like 00001, 10001, 30001, 40001, 400001 or 40001.0";
  if (bit && (table.density > 1 || Number(bit) > 15)) throw "only a register has bits, 0 to 15";
  const usual = bit || table.density > 1 ? "Boolean" : "Word";
  const type = tag.dataType === "Default" ? (spelledType ?? usual) : tag.dataType;
  if (usual === "Boolean" && type !== usual) throw `its type must be Boolean, not ${type}`;
  const codec = bit ? registerBit(Number(bit)) : table.density > 1 ? COIL : NUMBERS.get(type);
  if (!codec) throw `name a bit, as in 40001.0, or use one of ${[...NUMBERS.keys()].join(", ")}`;
  const start = Number(number) - 1;
  if (start < 0 || start + codec.size > 65536) throw "the value must lie within 1 to 65536";
  // Results are matched by address, so two types at one place need two spellings.
  const address = type === usual ? spelling : `${spelling} as ${type}`;
  const point = { address, value: undefined, quality: undefined, table, start, codec };
  return { point, dataType: /** @type {Udd.DataType} */ (type) };
}

/** @type {(input: string) => typeof DEFAULTS} */
function parseSettings(input) {
  const given = JSON.parse(input.trim() || "{}");
  if (given?.constructor !== Object) throw 'It must be a JSON object, such as {"unit": 1}.';
  const unknown = Object.keys(given).find((key) => !Object.hasOwn(DEFAULTS, key));
  if (unknown !== undefined) throw `"${unknown}" is none of ${Object.keys(DEFAULTS).join(", ")}.`;
  const all = { ...DEFAULTS, ...given };
  const ranges = { unit: [0, 255], max_registers: [1, 125], max_gap: [0, 125] };
  for (const [key, [low, high]] of Object.entries(ranges)) {
    const fits = Number.isInteger(all[key]) && all[key] >= low && all[key] <= high;
    if (!fits) throw `"${key}" must be a whole number from ${low} to ${high}.`;
  }
  const orders = ["high-first", "low-first"];
  if (!orders.includes(all.word_order)) throw `"word_order" must be ${orders.join(" or ")}.`;
  if (typeof all.mask_write !== "boolean") throw '"mask_write" must be true or false.';
  return all;
}

// ---- Codecs. The driver has checked that a value to write fits the tag's type. ----

/** @type {(bytes: Udd.Bytes, at: number) => number} */
const wordAt = (bytes, at) => (bytes[at] << 8) | bytes[at + 1];

/** @type {(code: number, words: number[]) => Udd.Bytes} */
const requestOf = (code, words) => toBytes(words, [code]);

/** Appends to `bytes`. @type {(words: number[], bytes?: Udd.Bytes) => Udd.Bytes} */
function toBytes(words, bytes = []) {
  for (let at = 0; at < words.length; at++) bytes.push(words[at] >> 8, words[at] & 0xff);
  return bytes;
}

/** @type {Codec} */
const COIL = {
  size: 1,
  decode: (data, index) => ((data[index >> 3] >> (index & 7)) & 1) === 1,
  encode: (value) => [value ? 0xff00 : 0],
};
/** @type {Codec} */
const WORD = {
  size: 1,
  decode: (data, index) => (data[2 * index] << 8) | data[2 * index + 1],
  encode: (value) => [value & 0xffff],
};
const scratch = new DataView(new ArrayBuffer(8));
const DWORD = wide(2, "Uint32");
/** @type {Map<string, Codec>} */
const NUMBERS = new Map(Object.entries({
  Word: WORD,
  Short: { ...WORD, decode: (data, index) => (wordAt(data, 2 * index) << 16) >> 16 },
  BCD: bcd(WORD),
  DWord: DWORD,
  Long: wide(2, "Int32"),
  Float: wide(2, "Float32"),
  LBCD: bcd(DWORD),
  QWord: wide(4, "BigUint64"),
  LLong: wide(4, "BigInt64"),
  Double: wide(4, "Float64"),
}));

/** `kind` ends the name of a DataView method. @type {(size: number, kind: string) => Codec} */
function wide(size, kind) {
  const [get, set] = ["get", "set"].map((verb) => Reflect.get(scratch, verb + kind).bind(scratch));
  return {
    size,
    decode(data, index) {
      const low = settings.word_order === "low-first"; // Little-endian words in, low word first.
      for (let i = 0; i < size; i++) scratch.setUint16(2 * i, wordAt(data, 2 * (index + i)), low);
      return get(0, low);
    },
    encode(value) {
      const low = settings.word_order === "low-first";
      set(0, kind.startsWith("Big") ? BigInt(value) : value, low);
      return Array.from({ length: size }, (_, i) => scratch.getUint16(2 * i, low));
    },
  };
}

/** Decimal digits, four bits to each. @type {(raw: Codec) => Codec} */
function bcd(raw) {
  return {
    size: raw.size,
    decode(data, index) {
      const digits = raw.decode(data, index).toString(16);
      return /^\d+$/.test(digits) ? Number(digits) : undefined;
    },
    encode: (value) => raw.encode(parseInt(String(value), 16)),
  };
}

/** @type {(bit: number) => Codec} */
function registerBit(bit) {
  return {
    size: 1,
    bit,
    decode: (data, index) => ((wordAt(data, 2 * index) >> bit) & 1) === 1,
    encode: (value) => [value ? 1 << bit : 0],
  };
}
