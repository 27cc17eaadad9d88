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
// It reads UTF-8, UTF-16 and Windows-1252; commas, tabs and semicolons; decimal points and commas.
// The device's `input` may name the decimal mark, for numbers like 12.500: {"decimal_mark": ","}.
// A file that it cannot read makes every tag Bad, and the log says why.
// The tags are Uncertain while there are signs of a later file than the one that they show.
// Their source time is the time of the file.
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
const CLOCK_TOLERANCE_MS = 60000;
/** Names that start with ~ or a dot are editors' lock files and half-made copies. */
const CSV_NAME = /^[^~.].*\.csv$/is;
/** The start of a file in which the separator and the headings are looked for. */
const MAX_HEAD_LINES = 100;
/** A line with a space after its mark, or with nothing else, is a comment wherever it stands. */
const CERTAIN_COMMENT = /^\s*(?:#+|\/\/+)(?: |[\s,;]*$)/;
/** Cells that only start like a comment: #123, #A7, a colour, Excel's errors, a network path. */
const MARKED_CELL =
  /^\s*(?:#(?:[\w./-]*\d|[a-fA-F]{6}\b|N\/A|[A-Z]+[!?]|#*[,;\t])|\/\/[\w.-]+\/)/;
const NUMBER = /^[-+−]?[\d.,]*\d[\d.,'’ \xa0\u202f]*(?:e[-+]?\d+)?$/i;
/** Its mark may be a decimal mark, or may separate thousands. */
const AMBIGUOUS_NUMBER = /^[-+−]?[1-9]\d{0,2}([.,])\d{3}$/;
/** Bytes 128 to 159, where it differs from Latin-1. */
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";

/**
 * @typedef {object} Sheet
 * @property {string} file
 * @property {number} time
 * @property {string[]} headings
 * @property {string[][]} rows
 * @property {string} separator
 * @property {Map<number, string[]>} decimalMarks Those seen in each column; -1 is the whole file.
 * @property {Set<string>} reported Errors that have been logged.
 * @typedef {{ name: string, time: number, stamp: string }} Entry A rename keeps the `stamp`.
 * @typedef {Entry & { since: number, isRead: boolean }} Choice `since` it last changed.
 * @typedef {ReturnType<typeof compare>} Comparison
 * @typedef {Parameters<Udd.OnFileOperations>[0]} OperationResult
 */

/** @type {Sheet | undefined} */
let sheet;
/** The file that `sheet` is from, or once it is read will be. @type {Choice | undefined} */
let chosen;
/** Why `chosen` may not be the latest batch. */
let uncertainty = "";
/** The time of the last file that was read. */
let shownTime = -Infinity;
/** The device's `file_name`, once it has been asked for. @type {string | undefined} */
let fileName;
/** Stamps of the files that lay beside it at the start. @type {Set<string> | undefined} */
let ignoredStamps;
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
let lastError = "";
/** Still set only if a request was cut short. @type {string | undefined} */
let openPath;
/** How the last attempt to watch the folder ended. */
let watchResult = "";
/** @type {Generator<Udd.FileResult, Udd.FileResult, OperationResult>} */
let job;
/** From the input: "" if it names none, and undefined if it is invalid. @type {string | undefined} */
let decimalMark = "";

/** @type {Udd.OnProfileLoad} */
function onProfileLoad() {
  return { version: "2.0", mode: "File" };
}

/** @type {Udd.OnProfileInputsChange} */
function onProfileInputsChange({ stringInput }) {
  const match = /^\s*(?:\{\s*(?:"decimal_mark"\s*:\s*"([.,])"\s*)?\}\s*)?$/.exec(stringInput);
  decimalMark = match ? (match[1] ?? "") : undefined;
  if (!match) log('The input must be empty, {"decimal_mark": ","} or {"decimal_mark": "."}.');
  return { valid: match !== null };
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
function onFileChange({ change, fileOrPath, skipped = [] }) {
  for (const name of skipped) noteChange(renamedFrom ? "RenamedTo" : "Created", name);
  noteChange(change, fileOrPath);
  return { action: "Complete" }; // Without tags, so the driver goes on to onFileTagsRequest.
}

/** @type {(change: string, name: string) => void} */
function noteChange(change, name) {
  if (change === "Invalid") {
    watchResult = ""; // Changes were lost, and perhaps the watch.
    arrivals.add(""); // A file of any name may have come.
    listedAt = -Infinity;
  } else if (isBatch(name)) {
    listedAt = -Infinity;
    if (change === "RenamedTo" && renamedFrom) arrivals.delete(renamedFrom);
    if (change === "Deleted") {
      deletions.add(name);
    } else if (change !== "RenamedFrom") {
      arrivals.delete(name);
      arrivals.add(name);
    }
  }
  renamedFrom = change === "RenamedFrom" ? name : "";
}

/** @type {Udd.OnFileTagsRequest} */
function onFileTagsRequest({ tags }) {
  if (decimalMark === undefined) return { action: "Fail" };
  job = poll(tags);
  return job.next().value;
}

/** @type {Udd.OnFileOperations} */
function onFileOperations(operation) {
  return job.next(operation).value;
}

/**
 * Yields each file operation, and is resumed with its result.
 * @type {(tags: Udd.Tag[]) => typeof job}
 */
function* poll(tags) {
  // An empty path means `file_name`, and the result spells it out.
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
    if (ignoredStamps) choose(batches(data));
    else start(batches(data));
  }

  if (chosen?.isRead === false) {
    // Should the request be cut short, the tags must not go on showing the file before.
    const before = sheet;
    sheet = undefined;
    let operation = yield operate("OpenFile", chosen.name, READ_SHARED);
    if (operation.lastOperationResult === "Success") {
      openPath = chosen.name;
      operation = yield operate("ReadFile", chosen.name);
      yield operate("CloseFile", chosen.name);
      openPath = undefined;
    }
    sheet = load(chosen, operation, before);
  }
  const quality = uncertainty || !chosen?.isRead ? "Uncertain" : "Good";
  const timestamp = sheet?.time;
  return { action: "Complete", tags: tags.map((tag) => ({ quality, timestamp, ...reading(tag) })) };
}

/** @type {(operation: Udd.FileOperation, path: string, data?: Udd.Bytes) => Udd.FileResult} */
function operate(operation, fileOrPath, data) {
  return { action: "Operate", operations: [operation], fileOrPath, data };
}

// ---- Choosing the file ----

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
  ignoredStamps = new Set(others.map((file) => file.stamp));
  choose(files);
  unannounced.clear();
  if (!fileName) return;
  const fix = "To start with the newest file, remove file_name.";
  if (!chosen) {
    // It may be in a subfolder, where it can be read but its changes are not seen.
    chosen = { name: fileName, time: -Infinity, stamp: "", since: -Infinity, isRead: false };
    uncertainty = `file_name ${fileName} is not directly in base_path`;
    log(`Not Good until the next file: ${uncertainty}. ${fix}`);
  } else if (files[0].time > chosen.time) {
    log(`Starting with file_name ${fileName}, though ${files[0].name} is newer. ${fix}`);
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

/** Decides which file to show, and whether it is Good. @type {(listing: Entry[]) => void} */
function choose(listing) {
  const found = compare(listing.filter((f) => f.name === fileName || !ignoredStamps?.has(f.stamp)));
  const next = found.newer ?? found.current;

  const before = uncertainty;
  uncertainty = found.newer ? uncertaintyOfNewer(found.newer, found) : uncertaintyOfShown(found);
  if (wasFileMissed(listing, found)) {
    uncertainty ||= "a file seems to have gone before it could be read";
  }
  if (uncertainty && uncertainty !== before) log(`Uncertain until the next file: ${uncertainty}.`);

  if (next && (found.newer || next.name !== chosen?.name || arrivals.has(next.name))) {
    chosen = { ...next, since: performance.now(), isRead: false };
    lastError = "";
  } else if (!next && chosen) {
    chosen.isRead = true;
  }
  unannounced = new Set(found.awaited.map(({ name }) => name).filter((n) => !arrivals.has(n)));
  known = found.files;
  arrivals.clear();
  deletions.clear();
  listedAt = performance.now();
}

/** How a listing differs from the last. `newer` replaces the file shown. @param {Entry[]} files */
function compare(files) {
  const former = formerNames(files);
  const added = files.filter((file) => former.get(file) === undefined);
  const current = files.find((f) => f.stamp === chosen?.stamp && former.get(f) === chosen.name);
  const awaited = files.filter((f) => former.get(f) === undefined || unannounced.has(f.name));

  // Files that are saved in quick succession may have one time. Then the watch knows their order.
  const tied = files.filter((file) => file.time === files[0].time);
  const byName = new Map(awaited.filter((f) => f.time === files[0].time).map((f) => [f.name, f]));
  const announced = [...arrivals].map((name) => byName.get(name)).findLast(Boolean);
  const newest = announced ?? added.find((file) => file.time === files[0].time);
  // A date from another clock must not block the files that follow it for ever.
  const isNewer =
    newest && (newest.time >= shownTime || (isAhead(shownTime) && !isAhead(newest.time)));
  const newer = isNewer ? newest : undefined;
  return { files, former, added, current, awaited, tied, announced, newer };
}

/** @type {(newer: Entry, found: Comparison) => string} */
function uncertaintyOfNewer(newer, { tied, announced, added }) {
  if (tied.length > 1 && !announced && newer.name !== chosen?.name) {
    return `${tied[0].name} and ${tied[1].name} were modified at the same time`;
  }
  if (!isAhead(newer.time) || added.length <= 1) return "";
  return `${newer.name} is dated ahead of the clock; remove it, or check the clocks`;
}

/** @type {(found: Comparison) => string} */
function uncertaintyOfShown({ files, former, added, current, tied }) {
  if (added.length > 0) {
    return `${added[0].name} came after ${chosen?.name}, but is dated earlier; check the clocks`;
  }
  if (uncertainty) return uncertainty;
  if (tied.some((file) => former.get(file) === "")) {
    return "files of one time and size were renamed, and cannot be told apart";
  }
  return current || files.length === 0 ? "" : `${chosen?.name} is gone, and ${files[0].name} is older`;
}

/** @type {(listing: Entry[], found: Comparison) => boolean} */
function wasFileMissed(listing, { newer, current, announced }) {
  const hasFile = Boolean(newer ?? current);
  if (!hasFile && chosen?.isRead === false) return true;
  if (newer && !announced) return false;
  // What the watch reported before the newest file does not matter.
  const order = [...arrivals];
  const later = newer ? order.slice(order.indexOf(newer.name)) : order;
  const names = new Set(listing.map((file) => file.name));
  return later.some((name) => (name ? !names.has(name) : !hasFile));
}

/** @type {(time: number) => boolean} */
function isAhead(time) {
  return time > Date.now() + CLOCK_TOLERANCE_MS;
}

// ---- Reading it ----

/**
 * Leaves `file` unread where another try may help.
 * @type {(file: Choice, read: OperationResult, before?: Sheet) => typeof sheet}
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
    const table = parse(decode(file.name, data));
    lastError = "";
    const time = Number.isFinite(file.time) ? file.time : Date.now();
    return { file: file.name, time, ...table, decimalMarks: new Map(), reported: new Set() };
  } catch (reason) {
    report(`Cannot read ${file.name}: ${reason}.`);
    return undefined;
  }
}

/** @type {(error: string) => void} */
function report(error) {
  if (error !== lastError) log(error);
  lastError = error;
}

/** @type {(tag: Udd.Tag) => Udd.CompletedTag} */
function reading({ address, dataType }) {
  if (!sheet) return { address, quality: "Bad" };
  if (address === "#file") return { address, value: sheet.file };
  if (address === "#rows") return { address, value: sheet.rows.length };
  const [, heading, row] = ADDRESS.exec(address) ?? [];
  try {
    const column = sheet.headings.indexOf(fold(heading));
    if (column < 0 || column !== sheet.headings.lastIndexOf(fold(heading))) {
      throw `needs one column "${heading}"; it has ${sheet.headings.join(", ")}`;
    }
    const cell = sheet.rows.at(row ? Number(row) - 1 : -1)?.[column];
    if (cell === undefined) return { address, quality: "Bad" };
    if (dataType === "String" || dataType === "Date") return { address, value: cell };
    return { address, value: plainNumber(sheet, column, cell.trim()) };
  } catch (error) {
    if (!sheet.reported.has(String(error)) && sheet.reported.size < MAX_REPORTS) {
      sheet.reported.add(String(error));
      log(`${sheet.file} ${error}.`);
    }
    return { address, quality: "Bad" };
  }
}

// ---- Numbers ----

/**
 * With a decimal point and no separators of thousands. Other text stays as it is.
 * @type {(sheet: Sheet, column: number, cell: string) => string}
 */
function plainNumber(sheet, column, cell) {
  if (!NUMBER.test(cell)) return cell;
  const unclear = AMBIGUOUS_NUMBER.exec(cell)?.[1];
  const mark = unclear ? decimalMarkFor(sheet, column, unclear) : certainDecimalMark(cell);
  if (unclear && !mark) {
    throw `has "${cell}" in the column "${sheet.headings[column]}", which may be a fraction or ` +
      `thousands; set the device's input to {"decimal_mark": ","} or {"decimal_mark": "."}`;
  }
  const [whole, fraction] = mark ? cell.split(mark) : [cell];
  const digits = whole.replace("−", "-");
  const isGrouped = /^[-+]?[1-9]\d{0,2}([^\de])\d{3}(?:\1\d{3})*$/i.test(digits);
  if (!isGrouped && /[.,]/.test(digits)) return cell;
  const plain = isGrouped ? digits.replace(/[^-\d]/g, "") : digits;
  return fraction === undefined ? plain : `${plain}.${fraction}`;
}

/** "" for a number without one. @type {(number: string) => string} */
function certainDecimalMark(number) {
  const mark = /([.,])[^.,]*$/.exec(number)?.[1] ?? "";
  return number.indexOf(mark) === number.lastIndexOf(mark) ? mark : "";
}

/**
 * For an ambiguous number that contains the mark `own`. "" if the file does not show it.
 * @type {(sheet: Sheet, column: number, own: string) => string}
 */
function decimalMarkFor(sheet, column, own) {
  if (decimalMark) return decimalMark;
  const inColumn = decimalMarksIn(sheet, column);
  if (inColumn.length > 0) return inColumn.length === 1 ? inColumn[0] : "";
  const usual = sheet.separator === ";" ? "," : ".";
  const inFile = decimalMarksIn(sheet, -1);
  if (own === usual) return inFile.length === 0 || inFile.includes(usual) ? usual : "";
  return inFile.length === 1 ? inFile[0] : "";
}

/** Those that a number shows for certain. @type {(sheet: Sheet, column: number) => string[]} */
function decimalMarksIn({ rows, decimalMarks }, column) {
  if (!decimalMarks.has(column)) {
    const cells = rows.map((row) => (column < 0 ? row.join("\n") : row[column])).join("\n");
    const marks = [
      [".", /^[-+−]?(?![1-9]\d{0,2}\.\d{3}$)\d+(?:[,'’ \xa0\u202f]\d{3})*\.\d+(?:e[-+]?\d+)?$/im],
      [",", /^[-+−]?(?![1-9]\d{0,2},\d{3}$)\d+(?:[.'’ \xa0\u202f]\d{3})*,\d+(?:e[-+]?\d+)?$/im],
    ].flatMap(([mark, pattern]) => (cells.search(pattern) < 0 ? [] : String(mark)));
    decimalMarks.set(column, marks);
  }
  return decimalMarks.get(column) ?? [];
}

// ---- Text ----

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

/** @type {(text: string) => Pick<Sheet, "headings" | "rows" | "separator">} */
function parse(text) {
  if (text.includes("\0")) throw "it is not text; save it as CSV";
  // Excel may name the separator on a first line of its own.
  const [preamble, named] = /^\ufeff?(?:"?sep=([,;\t])"?[\r\n])?/i.exec(text) ?? [""];
  const all = text.slice(preamble.length);
  const [comments, lastComment] = /^(?:\s*((?:#|\/\/).*)){1,100}(?=[\r\n]\s*[^\s#])/.exec(all) ?? [""];
  const body = all.slice(comments.length);
  const separator = named ?? findSeparator(body);
  let lines = splitRows(body, separator, isComment);
  if (lastComment && isHeadings(lastComment, separator, lines)) {
    lines = splitRows(lastComment, separator, () => false).concat(lines);
  }
  const [headings, ...below] = lines.slice(findHeadings(lines)).filter((row) => row.length > 0);
  if (!headings) throw "it is empty";
  const isNote = (/** @type {string[]} */ row) => row.length === 1 && /^#\S/.test(row[0]);
  const rows = headings.length > 1 ? below.filter((row) => !isNote(row)) : below;
  const wide = rows.findIndex((row) => row.length > headings.length && width(row) > headings.length);
  if (wide >= 0) {
    throw `row ${wide + 1} has more cells than the headings "${headings.join(separator)}"; ` +
      `quote any "${separator}" in a cell, and start any line above the headings with #`;
  }
  return { headings: headings.map(fold), rows, separator };
}

/** The one in most lines, since a heading or a cell may hold another. @param {string} text */
function findSeparator(text) {
  const unquoted = text.slice(0, 1 << 16).replace(/^[ \t]*(?:#|\/\/).*|("[^"]*")/gm, (_, quoted) =>
    quoted ? "x" : "",
  );
  const lines = unquoted.split(/[\r\n]+/, MAX_HEAD_LINES).filter((line) => line.trim());
  const isOneColumn = !/[,;\t]/.test(lines[0]) && lines.slice(1).every((line) => NUMBER.test(line));
  if (isOneColumn && lines.length > 1) return "\t"; // Its commas are in its numbers.
  const counts = ["\t", ";", ","].map((mark) => {
    const has = lines.map((line) => line.includes(mark));
    return has[0] || (has.at(-1) && has.at(-2)) ? has.filter(Boolean).length : 0;
  });
  return Math.max(...counts) > 0 ? "\t;,"[counts.indexOf(Math.max(...counts))] : ",";
}

/**
 * Headings may look like a comment, as "#,Mass" does. Then values follow, and no other headings.
 * @type {(comment: string, separator: string, lines: string[][]) => boolean}
 */
function isHeadings(comment, separator, lines) {
  const [first = [], second = []] = lines.filter((row) => row.length > 0);
  if (width(comment.split(separator)) < width(first)) return false;
  return hasNumber(first) || !(/^(?:# |\/\/)/.test(comment) || hasNumber(second));
}

/** Skips titles, and a narrower table that ends in a blank row. @param {string[][]} lines */
function findHeadings(lines) {
  const widths = lines.slice(0, MAX_HEAD_LINES).map(width);
  const at = Math.max(0, widths.indexOf(Math.max(...widths)));
  if (at === 0 || hasNumber(lines[at]) || !lines.slice(at + 1).some((row) => row.length > 1)) return 0;
  const isTitle = widths.slice(0, at).every((cells) => cells <= 1);
  return isTitle || (widths[at - 1] === 0 && lines[0].length < widths[at]) ? at : 0;
}

/** Without empty cells at the end. @type {(row: string[]) => number} */
function width(row) {
  return row.findLastIndex(Boolean) + 1;
}

/** @type {(row: string[]) => boolean} */
function hasNumber(row) {
  return row.some((cell) => NUMBER.test(cell));
}

/**
 * For a line that starts with # or //. Below titles alone, "#Id,Mass" may be the headings.
 * @type {(line: string, separator: string, above: string[][]) => boolean}
 */
function isComment(line, separator, above) {
  if (CERTAIN_COMMENT.test(line)) return true;
  if (MARKED_CELL.test(line)) return false;
  if (!line.includes(separator)) return above.length > 0;
  return above.slice(0, MAX_HEAD_LINES).some((row) => width(row) > 1);
}

/**
 * Blank rows become one without cells. A comment is skipped whole: its quotes need not match.
 * @type {(text: string, separator: string, isSkipped: typeof isComment) => string[][]}
 */
function splitRows(text, separator, isSkipped) {
  const marked = / *(?:#|\/\/)[^\r\n]*/y;
  const plain = `(?! *")([^${separator}\r\n]*)`;
  const cell = new RegExp(`(?: *"([^"]*(?:""[^"]*)*)" *|${plain})(${separator}|\r\n?|\n|$)`, "y");
  /** @type {string[][]} */
  const rows = [];
  for (let row = [], ending = "\n"; ending; ) {
    marked.lastIndex = cell.lastIndex;
    const line = row.length === 0 && marked.exec(text)?.[0];
    if (line && isSkipped(line, separator, rows)) {
      cell.lastIndex = marked.lastIndex + (text.startsWith("\r\n", marked.lastIndex) ? 2 : 1);
      if (cell.lastIndex >= text.length) break;
      continue;
    }
    const match = cell.exec(text);
    if (!match) {
      const whole = rows.filter((cells) => cells.length > 0).length;
      throw `a quotation mark after ${whole} whole rows is misplaced or unclosed`;
    }
    row.push(match[1]?.replaceAll('""', '"') ?? match[2].trim());
    ending = match[3];
    if (ending === separator) continue;
    if (row.some(Boolean)) rows.push(row);
    else if (rows.at(-1)?.length) rows.push([]);
    row = [];
  }
  return rows;
}

/** @type {(heading: string) => string} */
function fold(heading) {
  return heading.trim().normalize().toLowerCase();
}
