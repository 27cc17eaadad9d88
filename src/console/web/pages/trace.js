// A channel's traffic as it happens, under its tags: watching those is what makes it poll.

import { jsonLines, repeat, send } from "../api/http.js";
import { LiveValues } from "../api/values.js";
import { liveColumns } from "../tree/columns.js";
import { Tree } from "../tree/tree.js";
import { attempt, button, chooser } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { errorText } from "../ui/format.js";
import { remark, traceLine } from "./trace-line.js";

const MAX_LINES = 500;
const NEAR_END_PX = 30;
const DRAW_PAUSE_MS = 200;
const RETRY_PAUSE_MS = 1_000;

/**
 * @param {string[]} channels
 * @param {AbortSignal} signal
 * @param {(event: TraceEvent) => void} onEvent
 */
export function tracePane(channels, signal, onEvent) {
  const head = h("div", { class: "strip" }, h("h2", {}, "Trace"));
  const pane = h("section", { class: "card", "aria-label": "Trace" }, head);
  if (channels.length === 0) {
    pane.append(h("p", { class: "empty" }, "No channel uses this profile. Add one under Tags."));
    return pane;
  }

  let shown = new AbortController();
  const log = new TraceLog(onEvent);
  const tags = h("div", { class: "polled" });
  /** @param {string} channel */
  const show = (channel) => {
    shown.abort();
    shown = new AbortController();
    const until = AbortSignal.any([signal, shown.signal]);
    tags.replaceChildren(channelTags(channel, until));
    log.follow(channel, until);
  };
  show(channels[0]);
  head.append(chooser("Channel", channels, show), log.tools);
  pane.append(tags, log.element);
  return pane;
}

/**
 * @param {string} channel
 * @param {AbortSignal} signal
 */
function channelTags(channel, signal) {
  const values = new LiveValues(signal);
  const { value, quality } = liveColumns(values);
  const onScreen = (/** @type {string[]} */ tags) => values.watch(tags);
  const tree = new Tree({ signal, root: channel, columns: [value, quality], onScreen });
  values.addEventListener("change", () => tree.draw());
  attempt(() => tree.reload().then(() => tree.unfold()));
  return tree.element;
}

class TraceLog {
  element = h("div", { class: "trace", role: "log", "aria-live": "off", tabindex: 0 });
  #pause = button("Pause", () => this.#setPaused(true), { icon: "pause" });
  #resume = button("Resume", () => this.#setPaused(false), { icon: "play" });
  #clear = button("Clear", () => this.element.replaceChildren());
  tools = h("div", { class: "tools" }, this.#pause, this.#resume, this.#clear);
  /** @type {TraceEvent[]} */
  #undrawn = [];
  #skipped = 0;
  /** Until the reader scrolls up. A pane that shrinks also leaves the end, but not by scrolling. */
  #follows = true;
  #onEvent;

  /** @param {(event: TraceEvent) => void} onEvent */
  constructor(onEvent) {
    this.#onEvent = onEvent;
    this.#resume.hidden = true;
    const log = this.element;
    log.addEventListener("scroll", () => {
      this.#follows = log.scrollHeight - log.scrollTop - log.clientHeight < NEAR_END_PX;
    });
  }

  /**
   * @param {string} channel
   * @param {AbortSignal} signal
   */
  follow(channel, signal) {
    this.#undrawn = [];
    this.element.replaceChildren();
    let lastProblem = "";
    const listen = async () => {
      const hidden = new AbortController();
      const until = AbortSignal.any([signal, hidden.signal]);
      document.addEventListener("visibilitychange", () => hidden.abort(), { signal: until });
      try {
        const route = `api/v1/channels/${encodeURIComponent(channel)}/trace`;
        const response = await send("GET", route, { signal: until });
        lastProblem = "";
        this.#append([remark(`Listening to ${channel}.`)]);
        for await (const event of jsonLines(response)) this.#take(event);
      } finally {
        hidden.abort();
      }
    };
    repeat(RETRY_PAUSE_MS, signal, listen, (error) => {
      const problem = `Interrupted. ${errorText(error)}`;
      if (problem !== lastProblem) this.#append([remark(problem)]);
      lastProblem = problem;
    });
    repeat(DRAW_PAUSE_MS, signal, async () => this.#draw());
  }

  /** @param {TraceEvent} event */
  #take(event) {
    this.#onEvent(event);
    if (this.#undrawn.push(event) <= MAX_LINES) return;
    this.#undrawn.shift();
    this.#skipped += 1;
  }

  #draw() {
    if (this.#pause.hidden || this.#undrawn.length === 0) return;
    const gap = this.#skipped > 0 ? [remark(`${this.#skipped} events are not shown.`)] : [];
    this.#skipped = 0;
    this.#append([...gap, ...this.#undrawn.splice(0).map(traceLine)]);
  }

  /** @param {HTMLElement[]} lines */
  #append(lines) {
    const log = this.element;
    log.append(...lines);
    while (log.childElementCount > MAX_LINES + 1) log.firstElementChild?.remove();
    if (this.#follows) log.scrollTop = log.scrollHeight;
  }

  /** @param {boolean} isPaused */
  #setPaused(isPaused) {
    this.#pause.hidden = isPaused;
    this.#resume.hidden = !isPaused;
    (isPaused ? this.#resume : this.#pause).focus();
  }
}
