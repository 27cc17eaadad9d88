// @ts-check
/// <reference path="udd.d.ts" />
// Values from the newest CSV file in the folder `base_path`, by the time it was last modified.
// It starts with `file_name`, if that is set. Files are only read, never moved.
//
//   Weight      the column with that heading, in the last row; String by default
//   Weight[2]   the same in the second row below the headings
//   #rows       DWord    the number of rows below the headings
//   #file       String   the file's name
//
// It reads UTF-8, UTF-16 and Windows-1252; commas, tabs, and semicolons with decimal commas.
// A file that it cannot read makes every tag Bad, and the log says why.
// The tags are Uncertain while there are signs of a later file than the one that they show.
"use strict";

const ADDRESS = /^(?:#rows|#file|([^#].*?)(?:\[([1-9]\d*)\])?)$/;
const READ_SHARED = [0, 0, 3, 0];
const MAX_FILE_BYTES = 1 << 20;
const MAX_REPORTS = 100;
/** A file without a final line break may be half written: it must stay the same for this long. */
const SETTLE_MS = 1000;
/** A watch may be silent, as on a network share, so the folder is also listed this often. */
const LIST_EVERY_MS = 5000;
/** A file that is dated further ahead than this comes from another clock. */
const CLOCK_SLACK_MS = 60000;
/** Names that start with ~ or a dot are editors' lock files and half-made copies. */
const CSV_NAME = /^[^~.].*\.csv$/is;
/** Bytes 128 to 159, where it differs from Latin-1. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/**
 * @typedef {object} Sheet
 * @property {string} file
 * @property {string[]} headings
 * @property {string[][]} rows
 * @property {boolean} hasDecimalCommas
 * @property {Set<string>} reported Headings whose absence has been logged.
 * @typedef {{ name: string, time: number, stamp: string }} Entry A rename keeps the `stamp`.
 * @typedef {Entry & { since: number, isRead: boolean }} Choice `since` it last changed.
 * @typedef {Parameters<Udd.OnFileOperations>[0]} Outcome
 */

/** @type {Sheet | undefined} */
let sheet;
/** The file that `sheet` is from, or once it is read will be. @type {Choice | undefined} */
let chosen;
/** Why `chosen` may not be the latest batch. */
let doubt = "";
/** The time of the last file that was read. */
let shownTime = -Infinity;
/** The device's `file_name`, once it has been asked for. @type {string | undefined} */
let fileName;
/** Stamps of the files that lay beside it at the start. @type {Set<string> | undefined} */
let passedOver;
/** The last listing. @type {Entry[]} */
let known = [];
let listedAt = -Infinity;
/** Names that the watch has reported since then, the latest last. @type {Set<string>} */
const arrivals = new Set();
/** Names that it has reported as deleted, which were thus not renamed. @type {Set<string>} */
const deletions = new Set();
/** New files that a listing found before the watch reported them. @type {Set<string>} */
let unannounced = new Set();
let renamedFrom = "";
let lastFault = "";
/** Still set only if a request was cut short. @type {string | undefined} */
let openPath;
/** How the last attempt to watch the folder ended. */
let watchResult = "";
/** @type {Generator<Udd.FileResult, Udd.FileResult, Outcome>} */
let job;

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "File" };
}

/** @type {Udd.OnValidateTag} */
function onValidateTag({ tag }) {
  if (!ADDRESS.test(tag.address) || tag.dataType.endsWith("Array")) {
    log(`Address "${tag.address}": name one value, as in Weight, Weight[2], #rows or #file.`);
    return { valid: false };
  }
  const usual = tag.address === "#rows" ? "DWord" : "String";
  const dataType = tag.dataType === "Default" ? usual : tag.dataType;
  return { valid: true, dataType, readOnly: true, bulkId: 1 };
}

/** @type {Udd.OnFileChange} */
function onFileChange({ change, fileOrPath }) {
  if (change === "Invalid") {
    watchResult = ""; // Changes were lost, and perhaps the watch.
    arrivals.add(""); // A file of any name may have come.
    listedAt = -Infinity;
  } else if (isBatch(fileOrPath)) {
    listedAt = -Infinity;
    if (change === "RenamedTo" && renamedFrom) arrivals.delete(renamedFrom);
    if (change === "Deleted") {
      deletions.add(fileOrPath);
    } else if (change !== "RenamedFrom") {
      arrivals.delete(fileOrPath);
      arrivals.add(fileOrPath);
    }
  }
  renamedFrom = change === "RenamedFrom" ? fileOrPath : "";
  return { action: "Complete" }; // Without tags, so the driver goes on to onFileTagsRequest.
}

/** @type {Udd.OnFileTagsRequest} */
function onFileTagsRequest({ tags }) {
  job = poll(tags);
  return job.next().value;
}

/** @type {Udd.OnFileOperations} */
function onFileOperations(outcome) {
  return job.next(outcome).value;
}

/**
 * Yields each file operation, and is resumed with its outcome.
 * @type {(tags: Udd.Tag[]) => typeof job}
 */
function* poll(tags) {
  // An empty path means `file_name`, and the outcome spells it out.
  fileName ??= (yield operate("CloseFile", "")).lastFileOrPath.replace(/^\.[/\\]/, "");
  if (watchResult !== "Success") {
    const { lastOperationResult: result } = yield operate("AsyncWatchDir", "");
    if (result !== "Success" && result !== watchResult) log(`Cannot watch base_path: ${result}.`);
    watchResult = result;
    if (result !== "Success") return { action: "Fail" };
  }
  if (openPath !== undefined) yield operate("CloseFile", openPath);
  openPath = undefined;

  if (chosen?.isRead === false || performance.now() - listedAt >= LIST_EVERY_MS) {
    const { lastOperationResult: result, data = [] } = yield operate("ListDir", "");
    if (result !== "Success") {
      report(`Cannot list base_path: ${result}.`);
      return { action: "Fail" };
    }
    if (passedOver) choose(batches(data));
    else start(batches(data));
  }

  if (chosen?.isRead === false) {
    // Should the request be cut short, the tags must not go on showing the file before.
    const before = sheet;
    sheet = undefined;
    let outcome = yield operate("OpenFile", chosen.name, READ_SHARED);
    if (outcome.lastOperationResult === "Success") {
      openPath = chosen.name;
      outcome = yield operate("ReadFile", chosen.name);
      yield operate("CloseFile", chosen.name);
      openPath = undefined;
    }
    sheet = load(chosen, outcome, before);
  }
  const quality = doubt || !chosen?.isRead ? "Uncertain" : "Good";
  return { action: "Complete", tags: tags.map((tag) => ({ quality, ...reading(tag) })) };
}

/** @type {(operation: Udd.FileOperation, path: string, data?: Udd.Bytes) => Udd.FileResult} */
function operate(operation, fileOrPath, data) {
  return { action: "Operate", operations: [operation], fileOrPath, data };
}

/** @type {(name: string) => boolean} */
function isBatch(name) {
  return CSV_NAME.test(name) || name === fileName;
}

/** The newest first. @type {(listing: Udd.Bytes) => Entry[]} */
function batches(listing) {
  const entries = decodeURIComponent(escape(toText(listing))).matchAll(/((\d+) \d+) ([^\0]*)\0/g);
  const files = Array.from(entries, ([, stamp, us, name]) => ({ name, time: +us / 1000, stamp }));
  return files.filter((file) => isBatch(file.name));
}

/** Takes the first listing, in which `file_name` outranks the dates. @param {Entry[]} files */
function start(files) {
  const others = fileName ? files.filter((file) => file.name !== fileName) : [];
  passedOver = new Set(others.map((file) => file.stamp));
  choose(files);
  unannounced.clear();
  if (!fileName) return;
  const cure = "To start with the newest file, remove file_name.";
  if (!chosen) {
    // It may be in a subfolder, where it can be read but its changes are not seen.
    chosen = { name: fileName, time: -Infinity, stamp: "", since: -Infinity, isRead: false };
    doubt = `file_name ${fileName} is not directly in base_path`;
    log(`Not Good until the next file: ${doubt}. ${cure}`);
  } else if (files[0].time > chosen.time) {
    log(`Starting with file_name ${fileName}, though ${files[0].name} is newer. ${cure}`);
  }
}

/**
 * Each file's name in the last listing: none if it is new or changed, and "" if it is not certain.
 * @type {(files: Entry[]) => Map<Entry, string | undefined>}
 */
function formerNames(files) {
  /** @type {(file: Entry) => string} */
  const key = (file) => `${file.stamp} ${file.name}`;
  const [before, now] = [new Set(known.map(key)), new Set(files.map(key))];
  /** By stamp. @type {Map<string, string>} */
  const moved = new Map();
  for (const file of known) {
    if (now.has(key(file)) || deletions.has(file.name)) continue;
    moved.set(file.stamp, moved.has(file.stamp) ? "" : file.name);
  }
  const claimed = new Set();
  for (const { stamp } of files.filter((file) => !before.has(key(file)))) {
    if (claimed.has(stamp) && moved.has(stamp)) moved.set(stamp, "");
    claimed.add(stamp);
  }
  return new Map(files.map((f) => [f, before.has(key(f)) ? f.name : moved.get(f.stamp)]));
}

/** @type {(listing: Entry[]) => void} */
function choose(listing) {
  const files = listing.filter((file) => file.name === fileName || !passedOver?.has(file.stamp));
  const former = formerNames(files);
  const added = files.filter((file) => former.get(file) === undefined);
  const current = files.find((f) => f.stamp === chosen?.stamp && former.get(f) === chosen.name);

  // Files that are saved in quick succession may have one time. Then the watch knows their order.
  const rivals = files.filter((file) => file.time === files[0].time);
  const awaited = files.filter((f) => former.get(f) === undefined || unannounced.has(f.name));
  const fresh = awaited.filter((file) => file.time === files[0].time);
  const byName = new Map(fresh.map((file) => [file.name, file]));
  const order = [...arrivals];
  const announced = order.map((name) => byName.get(name)).findLast(Boolean);
  const newest = announced ?? added.find((file) => file.time === files[0].time);
  // A date from another clock must not bar the files that follow it for good.
  const isOnward =
    newest && (newest.time >= shownTime || (isAhead(shownTime) && !isAhead(newest.time)));
  const next = isOnward ? newest : current;

  const earlierDoubt = doubt;
  if (isOnward) {
    doubt = "";
    if (rivals.length > 1 && !announced && newest.name !== chosen?.name) {
      doubt = `${rivals[0].name} and ${rivals[1].name} were modified at the same time`;
    } else if (isAhead(newest.time) && added.length > 1) {
      doubt = `${newest.name} is dated ahead of the clock; remove it, or check the clocks`;
    }
  } else if (added.length > 0) {
    doubt = `${added[0].name} came after ${chosen?.name}, but is dated earlier; check the clocks`;
  } else if (rivals.some((file) => former.get(file) === "")) {
    doubt ||= "files of one time and size were renamed, and cannot be told apart";
  } else if (!current && files.length > 0) {
    doubt ||= `${chosen?.name} is gone, and ${files[0].name} is older`;
  }

  // What the watch reported before the newest file does not matter.
  const since = isOnward ? (announced ? order.indexOf(announced.name) : order.length) : 0;
  const names = new Set(listing.map((file) => file.name));
  const isMissed = order.slice(since).some((name) => (name ? !names.has(name) : !next));
  if (isMissed || (!next && chosen?.isRead === false)) {
    doubt ||= "a file seems to have gone before it could be read";
  }
  if (doubt && doubt !== earlierDoubt) log(`Uncertain until the next file: ${doubt}.`);

  if (next && (isOnward || next.name !== chosen?.name || arrivals.has(next.name))) {
    chosen = { ...next, since: performance.now(), isRead: false };
    lastFault = "";
  } else if (!next && chosen) {
    chosen.isRead = true;
  }
  unannounced = new Set(awaited.map((file) => file.name).filter((name) => !arrivals.has(name)));
  known = files;
  arrivals.clear();
  deletions.clear();
  listedAt = performance.now();
}

/** @type {(time: number) => boolean} */
function isAhead(time) {
  return time > Date.now() + CLOCK_SLACK_MS;
}

/**
 * Leaves `file` unread where another try may help.
 * @type {(file: Choice, read: Outcome, before?: Sheet) => typeof sheet}
 */
function load(file, { lastOperationResult: result, data = [] }, before) {
  const isSettled = performance.now() - file.since >= SETTLE_MS;
  if (result === "File not found" && file.name.includes("\ufffd")) {
    report(`Cannot read ${file.name}: its name is not UTF-8; rename it.`);
    return undefined;
  }
  if (result === "Sharing violation" || (result === "File not found" && !isSettled)) return before;
  try {
    if (result !== "Success" && result !== "End of file") throw result;
    const endsLine = [10, 13].includes(data.findLast((byte) => byte !== 0) ?? 0);
    if (!endsLine && !isSettled) return before;
    file.isRead = true;
    shownTime = file.time;
    if (data.length > MAX_FILE_BYTES) throw `it is larger than ${MAX_FILE_BYTES} bytes`;
    const parsed = parse(file.name, decode(file.name, data));
    lastFault = "";
    return parsed;
  } catch (reason) {
    report(`Cannot read ${file.name}: ${reason}.`);
    return undefined;
  }
}

/** @type {(fault: string) => void} */
function report(fault) {
  if (fault !== lastFault) log(fault);
  lastFault = fault;
}

/** @type {(tag: Udd.Tag) => Udd.CompletedTag} */
function reading({ address, dataType }) {
  if (!sheet) return { address, quality: "Bad" };
  if (address === "#file") return { address, value: sheet.file };
  if (address === "#rows") return { address, value: sheet.rows.length };
  const [, heading, row] = ADDRESS.exec(address) ?? [];
  const column = sheet.headings.indexOf(fold(heading));
  if (column < 0 || column !== sheet.headings.lastIndexOf(fold(heading))) {
    if (!sheet.reported.has(heading) && sheet.reported.size < MAX_REPORTS) {
      sheet.reported.add(heading);
      log(`${sheet.file} needs one column "${heading}"; it has ${sheet.headings.join(", ")}.`);
    }
    return { address, quality: "Bad" };
  }
  const cell = sheet.rows.at(row ? Number(row) - 1 : -1)?.[column];
  if (cell === undefined) return { address, quality: "Bad" };
  const mendsComma = sheet.hasDecimalCommas && dataType !== "String";
  return { address, value: mendsComma ? cell.replace(",", ".") : cell };
}

/** @type {(file: string, bytes: Udd.Bytes) => string} */
function decode(file, bytes) {
  const [first, second] = bytes;
  const isLittle = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || first === 0;
  if (isLittle || isBig) {
    const [high, low] = isBig ? [0, 1] : [1, 0];
    const units = [];
    for (let at = 0; at + 1 < bytes.length; at += 2) {
      units.push((bytes[at + high] << 8) | bytes[at + low]);
    }
    return toText(units);
  }
  const latin1 = toText(bytes);
  try {
    return decodeURIComponent(escape(latin1)); // UTF-8
  } catch {
    log(`${file} is not UTF-8, and is read as Windows-1252. If letters are wrong, save as UTF-8.`);
    return latin1.replace(/[\x80-\x9f]/g, (c) => WINDOWS_1252[c.charCodeAt(0) - 0x80]);
  }
}

/** In pieces, because a call takes only so many arguments. @type {(codes: number[]) => string} */
function toText(codes) {
  let text = "";
  for (let at = 0; at < codes.length; at += 8192) {
    text += String.fromCharCode(...codes.slice(at, at + 8192));
  }
  return text;
}

/** @type {(file: string, text: string) => Sheet} */
function parse(file, text) {
  if (text.includes("\0")) throw "it is not text; save it as CSV";
  // Excel may name the separator on a first line of its own.
  const [preamble, named] = /^\ufeff?(?:"?sep=([,;\t])"?[\r\n])?/i.exec(text) ?? [""];
  const body = text.slice(preamble.length);
  const firstLine = /\S.*/.exec(body.replace(/"[^"]*"/g, "x"))?.[0] ?? "";
  const separator = named ?? ["\t", ";"].find((mark) => firstLine.includes(mark)) ?? ",";
  const [headings, ...rows] = splitRows(body, separator);
  if (!headings) throw "it is empty";
  const wide = rows.findIndex((row) => row.slice(headings.length).some(Boolean));
  if (wide >= 0) throw `row ${wide + 1} has more cells than headings; quote any "${separator}"`;
  const hasDecimalCommas = separator === ";";
  return { file, headings: headings.map(fold), rows, hasDecimalCommas, reported: new Set() };
}

/** Leaves out blank rows. @type {(text: string, separator: string) => string[][]} */
function splitRows(text, separator) {
  const plain = `(?! *")([^${separator}\r\n]*)`;
  const cell = new RegExp(`(?: *"([^"]*(?:""[^"]*)*)" *|${plain})(${separator}|\r\n?|\n|$)`, "y");
  const rows = [];
  for (let row = [], ending = "\n"; ending; ) {
    const match = cell.exec(text);
    if (!match) throw `a quotation mark after ${rows.length} whole rows is misplaced or unclosed`;
    row.push(match[1]?.replaceAll('""', '"') ?? match[2].trim());
    ending = match[3];
    if (ending === separator) continue;
    if (row.some(Boolean)) rows.push(row);
    row = [];
  }
  return rows;
}

/** @type {(heading: string) => string} */
function fold(heading) {
  return heading.trim().normalize().toLowerCase();
}
