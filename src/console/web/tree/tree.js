// A tree of tags that draws only the rows on screen, and is worked by pointer or keyboard.

import { onRevision, refresh } from "../api/status.js";
import { attempt } from "../ui/controls.js";
import { arrange, fill, h, uniqueId } from "../ui/dom.js";
import { nameCell } from "./columns.js";
import { Outline } from "./outline.js";
import { nodeTypeOf } from "./node-type.js";

const ROW_PX = 30;

/** @typedef {import("./outline.js").Row} Row */

/**
 * @typedef {object} TreeOptions
 * @property {AbortSignal} signal
 * @property {import("./columns.js").Column[]} columns Those after the name.
 * @property {string} [root]
 * @property {(node: TreeNode) => void} [onSelect]
 * @property {(tag: TagNode) => void} [onActivate] By Enter or a double click.
 * @property {(tags: string[]) => void} [onScreen]
 */

export class Tree {
  #options;
  #outline;
  #id = uniqueId();
  #rows = h("div", { class: "rows", role: "rowgroup" });
  #empty = h("p", { class: "empty", hidden: true });
  /** @type {Map<number, HTMLElement>} By index. */
  #drawn = new Map();
  #cursor = -1;
  #moves = 0;
  /** @type {string | undefined} */
  #selected;

  /** @param {TreeOptions} options */
  constructor(options) {
    this.#options = options;
    this.#outline = new Outline(options.root ?? "", () => this.draw());
    const titles = [{ title: "Name" }, ...options.columns].map(({ title }) =>
      h("div", { role: "columnheader", class: title.toLowerCase() }, title),
    );
    const attributes = { class: "tree", role: "treegrid", "aria-label": "Tags", tabindex: 0 };
    const head = h("div", { class: "row head", role: "row" }, ...titles);
    this.element = h("div", attributes, head, this.#rows, this.#empty);
    this.element.style.setProperty("--row", `${ROW_PX}px`);
    this.element.addEventListener("scroll", () => this.draw());
    this.element.addEventListener("keydown", (event) => this.#onKey(event));
    const resizing = new ResizeObserver(() => this.draw());
    resizing.observe(this.element);
    options.signal.addEventListener("abort", () => resizing.disconnect());
    onRevision(options.signal, () => attempt(() => this.reload()));
  }

  async reload() {
    await this.#outline.reload();
    this.#explainEmptiness();
  }

  /**
   * @param {string} text
   * @returns {Promise<number>} How many rows there are now.
   */
  async search(text) {
    this.#cursor = -1;
    this.element.scrollTop = 0;
    await this.#outline.search(text);
    this.#explainEmptiness();
    return this.#outline.length;
  }

  /** Opens the project's own folders, from the top, until the screen is full. */
  async unfold() {
    // Until the status has come, a channel cannot be told from an alias.
    await refresh();
    for (let index = 0; index < Math.min(this.#outline.length, this.#rowsOnScreen()); index++) {
      const row = this.#rowAt(index);
      const isOwn = row?.node && !["system", "alias"].includes(nodeTypeOf(row.node));
      if (isOwn && !row.isOpen) await this.#outline.toggle(row);
    }
  }

  /** @param {string} path Is shown; and selected, unless the user is quicker to select another. */
  async reveal(path) {
    const moves = this.#moves;
    await Promise.all([refresh(), this.reload()]);
    const { node, index } = await this.#outline.reveal(path);
    if (moves === this.#moves) this.#moveTo(index, node);
  }

  draw() {
    if (this.#options.signal.aborted) return;
    const { length } = this.#outline;
    this.#rows.style.height = `${length * ROW_PX}px`;
    this.element.ariaRowCount = String(length + 1);
    const first = Math.floor(Math.max(this.element.scrollTop, 0) / ROW_PX);
    const rows = this.#outline.rows(first, first + this.#rowsOnScreen() + 1);
    this.#drawn = new Map(rows.map((row, at) => [first + at, this.#drawRow(row, first + at)]));
    arrange(this.#rows, [...this.#drawn.values()]);
    this.element.setAttribute("aria-activedescendant", this.#drawn.get(this.#cursor)?.id ?? "");
    this.#options.onScreen?.(rows.flatMap(({ node }) => (node?.kind === "tag" ? node.path : [])));
  }

  /**
   * @param {Row} row
   * @param {number} index
   */
  #drawRow(row, index) {
    const { node } = row;
    // A page that came after the cursor had moved onto it.
    if (node && index === this.#cursor && !this.#selected) this.#select(node);
    if (node && node.path === this.#selected) this.#cursor = index;
    const element = this.#drawn.get(index) ?? this.#blankRow(index);
    element.ariaLevel = String(row.depth + 1);
    element.ariaSelected = String(node !== undefined && node.path === this.#selected);
    element.ariaExpanded = node?.kind === "folder" ? String(row.isOpen) : null;
    element.style.setProperty("--depth", String(row.depth));
    const [name, ...cells] = element.children;
    fill(name, ...(node ? nameCell(node, this.#outline.isSearch) : ["…"]));
    this.#options.columns.forEach(({ cell }, at) => fill(cells[at], ...(node ? cell(node) : [])));
    return element;
  }

  /** @param {number} index */
  #blankRow(index) {
    const cells = [{ title: "Name" }, ...this.#options.columns].map(({ title }) =>
      h("div", { role: "gridcell", class: title.toLowerCase() }),
    );
    const attributes = { class: "row", role: "row", "aria-rowindex": index + 2 };
    const element = h("div", { ...attributes, id: `${this.#id}-${index}` }, ...cells);
    element.style.top = `${index * ROW_PX}px`;
    element.addEventListener("click", (event) => this.#onClick(event, index));
    return element;
  }

  /**
   * A closed folder opens at once; an open one closes by its arrow, or once it is selected.
   * @param {MouseEvent} event
   * @param {number} index
   */
  #onClick(event, index) {
    const row = this.#rowAt(index);
    if (!row?.node) return;
    const isOnArrow = event.target instanceof Element && event.target.matches(".twisty");
    const toggles = !row.isOpen || isOnArrow || row.node.path === this.#selected;
    this.#moveTo(index);
    if (row.node.kind === "tag" ? event.detail === 2 : toggles && event.detail < 2) this.#act(row);
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    const at = this.#cursor;
    const row = this.#rowAt(at);
    const isClosed = row?.node?.kind === "folder" && !row.isOpen;
    /** @type {Record<string, () => unknown>} */
    const moves = {
      ArrowDown: () => this.#moveTo(at + 1),
      ArrowUp: () => this.#moveTo(at - 1),
      PageDown: () => this.#moveTo(at + this.#rowsOnScreen() - 1),
      PageUp: () => this.#moveTo(at - this.#rowsOnScreen() + 1),
      Home: () => this.#moveTo(0),
      End: () => this.#moveTo(Infinity),
      ArrowRight: () => (isClosed ? this.#act(row) : row?.isOpen && this.#moveTo(at + 1)),
      ArrowLeft: () =>
        row?.isOpen ? this.#act(row) : row?.depth && this.#moveTo(this.#outline.indexOfParent(row)),
      Enter: () => row && this.#act(row),
    };
    if (!Object.hasOwn(moves, event.key) || event.altKey) return;
    event.preventDefault();
    moves[event.key]();
  }

  /** @param {Row} row */
  #act(row) {
    if (row.node?.kind === "tag") this.#options.onActivate?.(row.node);
    else attempt(() => this.#outline.toggle(row));
  }

  /**
   * @param {number} index
   * @param {TreeNode | null} [known] The row's node, if the caller has it.
   */
  #moveTo(index, known) {
    this.#moves += 1;
    this.#cursor = Math.max(0, Math.min(index, this.#outline.length - 1));
    const node = known ?? this.#rowAt(this.#cursor)?.node;
    if (node) this.#select(node);
    else this.#selected = undefined;
    const top = this.#cursor * ROW_PX;
    // The heading covers one row.
    const least = top + 2 * ROW_PX - this.element.clientHeight;
    this.element.scrollTop = Math.min(top, Math.max(this.element.scrollTop, least));
    this.draw();
  }

  /** @param {TreeNode} node */
  #select(node) {
    this.#selected = node.path;
    this.#options.onSelect?.(node);
  }

  #explainEmptiness() {
    this.#empty.hidden = this.#outline.length > 0;
    fill(this.#empty, this.#outline.isSearch ? "No tag matches." : "There are no tags here.");
  }

  /** @param {number} index */
  #rowAt(index) {
    return this.#outline.rows(index, index + 1).at(0);
  }

  #rowsOnScreen() {
    return Math.ceil(this.element.clientHeight / ROW_PX);
  }
}
