// The event log, newest first.

import { latestEvents } from "../api/config.js";
import { repeat } from "../api/http.js";
import { badge, chooser, searchBox, toolbar } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { count, localTime } from "../ui/format.js";
import { Table } from "../ui/table.js";

const PAUSE_MS = 2_000;
const EVENTS_LOADED = 2_000;
const EVENTS_SHOWN = 300;
const ALL = "All kinds";

/** @type {Record<LogEntry["event"], import("../ui/controls.js").Tone>} */
const TONES = { Error: "bad", Warning: "warning", Information: "info", Security: "shield" };

/** @param {PageContext} context */
export function eventsPage({ signal }) {
  /** @type {LogEntry[]} */
  let events = [];
  const filter = { kind: ALL, text: "" };
  const summary = h("span", { class: "muted" });
  /** @type {Table<LogEntry>} */
  const table = new Table(
    [
      ["Time", ({ timestamp }) => h("time", {}, localTime(timestamp)), "nowrap"],
      ["Kind", ({ event }) => badge(TONES[event], event), "nowrap"],
      ["Source", ({ source }) => source, "nowrap wide-screen-only"],
      ["Message", ({ message }) => message, "long"],
    ],
    (entry) => String(events.length - events.indexOf(entry)),
  );

  /** @param {Partial<typeof filter>} [change] */
  function show(change) {
    const { kind, text } = Object.assign(filter, change);
    const matching = events.filter(
      ({ event, source, message }) =>
        (kind === ALL || event === kind) && `${source} ${message}`.toLowerCase().includes(text),
    );
    table.show(matching.slice(0, EVENTS_SHOWN), "No event matches.");
    const cut = matching.length > EVENTS_SHOWN ? `The newest ${EVENTS_SHOWN} of ` : "";
    fill(summary, cut + count(matching.length, "event"));
  }

  repeat(PAUSE_MS, signal, async () => {
    events = await latestEvents(EVENTS_LOADED);
    show();
  });

  const search = searchBox("Search events", (text) => show({ text: text.toLowerCase() }));
  const kinds = chooser("Kind", [ALL, ...Object.keys(TONES)], (kind) => show({ kind }));
  return h(
    "div",
    { class: "page" },
    toolbar("Events", search.element, kinds, summary),
    h("div", { class: "card" }, table.element),
  );
}
