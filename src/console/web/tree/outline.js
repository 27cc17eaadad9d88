// Which rows a tree of tags has. Only the pages of nodes that are asked for get loaded.

import { ApiError, request } from "../api/http.js";

const PAGE_SIZE = 200;

/** An open folder, or the results of a search. */
class Listing {
  total = 0;
  /** Its place in the folder above. */
  position = 0;
  /** @type {Listing[]} The open folders in it. */
  open = [];
  /** @type {Map<number, TreeNode[]>} A page that is on its way is empty. */
  pages = new Map();

  /**
   * @param {string} path
   * @param {string} [search]
   */
  constructor(path, search = "") {
    this.path = path;
    this.search = search;
  }

  /**
   * @param {number} page
   * @returns {Promise<NodePage>}
   */
  fetch(page) {
    const { path, search } = this;
    const query = { path, search, offset: page * PAGE_SIZE, limit: PAGE_SIZE };
    return request("GET", "api/v1/nodes", { query });
  }

  /** Loads it afresh, and the open folders in it. Returns the node that it lists. */
  async reload() {
    const { node, position, total, nodes } = await this.fetch(0);
    const closeIfGone = (/** @type {Listing} */ folder) =>
      folder.reload().catch((error) => {
        if (!(error instanceof ApiError && error.code === 404)) throw error;
        this.open = this.open.filter((other) => other !== folder);
      });
    await Promise.all(this.open.map(closeIfGone));
    Object.assign(this, { position, total, pages: new Map([[0, nodes]]) });
    return node;
  }
}

/**
 * @typedef {object} Row
 * @property {TreeNode} [node] Missing until its page has come.
 * @property {number} depth
 * @property {boolean} isOpen
 * @property {Listing} parent
 * @property {number} position
 */

/** @typedef {{ listing: Listing, depth: number, from: number, to: number }} Run */

export class Outline {
  #tree;
  #shown;
  #changed;

  /**
   * @param {string} root The folder whose contents are the top level.
   * @param {() => void} changed
   */
  constructor(root, changed) {
    this.#shown = this.#tree = new Listing(root);
    this.#changed = changed;
  }

  get isSearch() {
    return this.#shown !== this.#tree;
  }

  get length() {
    return runsOf(this.#shown).reduce((sum, { from, to }) => sum + to - from, 0);
  }

  async reload() {
    await Promise.all([this.#tree.reload(), this.isSearch && this.#shown.reload()]);
    this.#changed();
  }

  /** @param {string} text Empty for the tree again. */
  async search(text) {
    this.#shown = text ? new Listing(this.#tree.path, text) : this.#tree;
    if (text) await this.#shown.reload();
    this.#changed();
  }

  /**
   * @param {number} first
   * @param {number} end
   */
  rows(first, end) {
    /** @type {Row[]} */
    const rows = [];
    let start = 0;
    for (const { listing, depth, from, to } of runsOf(this.#shown)) {
      for (let at = Math.max(first, start); at < Math.min(end, start + to - from); at++) {
        const position = from + at - start;
        const isOpen = listing.open.some((folder) => folder.position === position);
        rows.push({
          node: this.#node(listing, position),
          depth,
          isOpen,
          parent: listing,
          position,
        });
      }
      start += to - from;
    }
    return rows;
  }

  /** @param {Row} row */
  async toggle({ node, parent, isOpen }) {
    if (node?.kind !== "folder") return;
    if (isOpen) parent.open = parent.open.filter(({ path }) => path !== node.path);
    else await openIn(parent, node.path);
    this.#changed();
  }

  /**
   * Opens the folders down to `path`, and that one too. Returns its node and its row's index.
   * @param {string} path
   */
  async reveal(path) {
    const parts = path.split(".");
    let parent = this.#tree;
    for (let depth = 1; depth < parts.length; depth++) {
      parent = await openIn(parent, parts.slice(0, depth).join("."));
    }
    const { node, position } = await new Listing(path).fetch(0);
    if (node?.kind === "folder") await openIn(parent, node.path);
    this.#shown = this.#tree;
    this.#changed();
    return { node, index: this.#indexOf(parent, position) };
  }

  /** @param {Row} row */
  indexOfParent({ parent }) {
    return this.#indexOf(parent, 0) - 1;
  }

  /**
   * @param {Listing} parent
   * @param {number} position
   */
  #indexOf(parent, position) {
    let start = 0;
    for (const { listing, from, to } of runsOf(this.#shown)) {
      if (listing === parent && position < to) return start + position - from;
      start += to - from;
    }
    return -1;
  }

  /**
   * @param {Listing} listing
   * @param {number} position
   */
  #node(listing, position) {
    const { pages } = listing;
    const page = Math.floor(position / PAGE_SIZE);
    if (!pages.has(page)) {
      pages.set(page, []);
      listing.fetch(page).then(
        ({ nodes }) => pages.set(page, nodes) && this.#changed(),
        () => pages.delete(page),
      );
    }
    return pages.get(page)?.[position % PAGE_SIZE];
  }
}

/**
 * @param {Listing} parent
 * @param {string} path
 */
async function openIn(parent, path) {
  const folder = new Listing(path);
  folder.path = (await folder.reload())?.path ?? path;
  const known = parent.open.find((other) => other.path === folder.path);
  if (!known) parent.open.push(folder);
  return known ?? folder;
}

/**
 * The rows in order, as stretches of one listing each.
 * @param {Listing} listing
 * @returns {Run[]}
 */
function runsOf(listing, depth = 0) {
  let from = 0;
  const runs = listing.open
    .toSorted((a, b) => a.position - b.position)
    .flatMap((folder) => {
      const run = { listing, depth, from, to: folder.position + 1 };
      from = run.to;
      return [run, ...runsOf(folder, depth + 1)];
    });
  return [...runs, { listing, depth, from, to: listing.total }];
}
