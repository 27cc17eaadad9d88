// All about the selected tag or folder, and what may be done with it.

import { latestEvents } from "../api/config.js";
import { currentError } from "../api/status.js";
import { TICK_MS } from "../api/values.js";
import { ageOf, isPlottable, qualityOf, valueOf } from "../tree/columns.js";
import { nodeTypeOf } from "../tree/node-type.js";
import { copyable, facts, notice } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { count, duration, localTime, rounded, typeText } from "../ui/format.js";
import { extent, trend } from "../ui/trend.js";
import { writeForm } from "./write.js";

const MAX_VALUE_CHARS = 5_000;
const MAX_FIGURE_CHARS = 40;
const EVENTS_SEARCHED = 1_000;

export class Details {
  element = h("aside", { class: "card details", "aria-label": "Details" });
  /** @type {TreeNode | null} */
  node = null;
  #value = h("p", { class: "figure" });
  #exact = h("small");
  #quality = h("div", { class: "quality-line" });
  #chart = h("div", { class: "chart" });
  #cause = h("div");
  /** @type {string | undefined} The status that `#cause` explains. */
  #explained;
  #values;
  #role;
  #actionsFor;

  /**
   * @param {import("../api/values.js").LiveValues} values
   * @param {Role} role
   * @param {(node: TreeNode) => HTMLElement[]} actionsFor
   */
  constructor(values, role, actionsFor) {
    this.#values = values;
    this.#role = role;
    this.#actionsFor = actionsFor;
    values.addEventListener("change", () => this.#drawLive());
    this.#draw();
  }

  get watched() {
    return this.node?.kind === "tag" ? [this.node.path] : [];
  }

  /** @param {TreeNode | null} node */
  show(node) {
    if (JSON.stringify(node) === JSON.stringify(this.node)) return;
    this.node = node;
    this.#explained = undefined;
    fill(this.#cause);
    this.#draw();
    this.#drawLive();
  }

  focus() {
    const input = this.element.querySelector("input") ?? this.element.querySelector("select");
    input?.focus();
  }

  #draw() {
    const { node } = this;
    // Never `fill`: a form that looks the same would go on writing to the tag before.
    this.element.replaceChildren(
      ...(node
        ? this.#sections(node)
        : [h("p", { class: "empty" }, "Select a tag or a folder to see its details.")]),
    );
  }

  /** @param {TreeNode} node */
  #sections(node) {
    const nodeType = nodeTypeOf(node);
    const kind =
      nodeType === "system" || nodeType === "alias" ? `${nodeType} ${node.kind}` : nodeType;
    const actions = this.#actionsFor(node);
    const isTag = node.kind === "tag";
    const live = [
      this.#value,
      this.#exact,
      this.#quality,
      this.#cause,
      isTag && isPlottable(node) && this.#chart,
    ];
    return [
      h("section", {}, h("small", { class: "kind" }, kind), h("h2", {}, node.name)),
      isTag && h("section", { class: "live" }, ...live),
      isTag && node.writable && this.#role !== "viewer" && writeForm(node, this.#values),
      h("section", {}, copyable(node.node_id, "NodeId"), factsOf(node)),
      actions.length > 0 && h("section", { class: "tools" }, ...actions),
    ].filter((section) => section !== false);
  }

  #drawLive() {
    const tag = this.node;
    if (tag?.kind !== "tag") return;
    const live = this.#values.get(tag.path);
    const age = ageOf(tag, this.#values);
    const stamp = live && h("time", { title: localTime(live.readAt) }, `${age} ago`);
    fill(this.#value, ...valueOf(tag, this.#values, MAX_VALUE_CHARS));
    this.#value.classList.toggle("long-value", this.#value.textContent.length > MAX_FIGURE_CHARS);
    const value = live?.reading.value;
    const hasFraction =
      typeof value === "number" && (tag.type === "Float" || tag.type === "Double");
    fill(this.#exact, hasFraction && `Exactly ${value}`);
    fill(this.#quality, qualityOf(tag, this.#values), stamp);
    fill(this.#chart, ...chartOf(live?.trend ?? []));
    if (live?.reading.status !== this.#explained) this.#explain(tag, live?.reading.status);
  }

  /**
   * @param {TagNode} tag
   * @param {string | undefined} status
   */
  async #explain(tag, status) {
    this.#explained = status;
    fill(this.#cause);
    if (!status?.startsWith("Bad")) return;
    const entry = await logEntryOf(tag, status).catch(() => undefined);
    if (this.node !== tag || this.#explained !== status) return;
    fill(this.#cause, notice("bad", h("strong", {}, status), entry && h("p", {}, entry.message)));
  }
}

/**
 * The latest log entry about the tag, or about this status in its device; or else the device's error.
 * @param {TagNode} tag
 * @param {string} status
 */
async function logEntryOf({ path }, status) {
  const events = await latestEvents(EVENTS_SEARCHED);
  const device = path.split(".").slice(0, 2).join(".");
  const namesTag = (/** @type {string} */ text) =>
    [":", " ", '"', "`"].some((end) => text.includes(path + end));
  const entry = events.find(
    ({ event, message }) =>
      (event === "Warning" || event === "Error") &&
      (namesTag(message) || (message.includes(device) && message.includes(`${status}:`))),
  );
  return entry ?? currentError(device);
}

/** @param {number[]} points */
function chartOf(points) {
  const [low, high] = extent(points)?.map(rounded) ?? [];
  const span = `Last ${duration(Math.max(points.length * TICK_MS, 1_000))}`;
  if (low === undefined) return [];
  return [trend(points), h("small", {}, `${span}: ${low === high ? low : `${low} to ${high}`}`)];
}

/** @param {TreeNode} node */
function factsOf(node) {
  const tag = node.kind === "tag" ? node : null;
  return facts([
    ["Type", tag && typeText(tag)],
    ["Access", tag && (tag.writable ? "Read and write" : "Read only")],
    ["Range", tag?.range?.join(" to ")],
    ["Contains", node.kind === "folder" && count(node.size, "item")],
    ["Description", node.description],
  ]);
}
