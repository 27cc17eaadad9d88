// A table that is shown again and again, and changes only the cells that differ.

import { arrange, fill, h } from "./dom.js";

/**
 * @template Item
 * @typedef {[title: string, cell: (item: Item) => import("./dom.js").Child, look?: string]} Column
 */

/** @template Item */
export class Table {
  /** @type {Map<string, HTMLTableRowElement>} */
  #rows = new Map();
  #body = h("tbody");
  #empty = h("p", { class: "empty", hidden: true });
  #columns;
  #keyOf;

  /**
   * @param {Column<Item>[]} columns
   * @param {(item: Item, index: number) => string} keyOf
   */
  constructor(columns, keyOf) {
    this.#columns = columns;
    this.#keyOf = keyOf;
    const titles = columns.map(([title, , look]) => h("th", { scope: "col", class: look }, title));
    const table = h("table", {}, h("thead", {}, h("tr", {}, ...titles)), this.#body);
    this.element = h("div", { class: "table" }, table, this.#empty);
  }

  /**
   * @param {Item[]} items
   * @param {string} whenEmpty
   */
  show(items, whenEmpty) {
    const rows = new Map();
    items.forEach((item, index) => {
      const key = this.#keyOf(item, index);
      const row = this.#rows.get(key) ?? this.#blankRow();
      this.#columns.forEach(([, cell], at) => fill(row.cells[at], cell(item)));
      rows.set(key, row);
    });
    this.#rows = rows;
    arrange(this.#body, [...rows.values()]);
    this.#empty.hidden = items.length > 0;
    fill(this.#empty, whenEmpty);
  }

  #blankRow() {
    return h("tr", {}, ...this.#columns.map(([, , look]) => h("td", { class: look })));
  }
}
