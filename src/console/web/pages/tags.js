// The tree of all tags with their live values, and beside it the one that is selected.

import { request } from "../api/http.js";
import { onRevision, refresh } from "../api/status.js";
import { LiveValues } from "../api/values.js";
import { actionsFor, projectActions } from "../edit/actions.js";
import { NODE_ID, liveColumns } from "../tree/columns.js";
import { Tree } from "../tree/tree.js";
import { attempt, searchBox, toolbar } from "../ui/controls.js";
import { fill, h } from "../ui/dom.js";
import { count } from "../ui/format.js";
import { Details } from "./details.js";

/** @param {PageContext} context */
export function tagsPage({ signal, argument, role }) {
  const values = new LiveValues(signal);
  const isAdmin = role === "admin";
  const details = new Details(values, role, (node) => (isAdmin ? actionsFor(node, changed) : []));
  const { value, quality, age, trend } = liveColumns(values);
  const tree = new Tree({
    signal,
    columns: [value, quality, age, trend, NODE_ID],
    onSelect: select,
    onActivate: () => details.focus(),
    onScreen: (tags) => values.watch([...tags, ...details.watched]),
  });
  const matches = h("span", { class: "muted", role: "status" });
  const search = searchBox("Search tags", (text) => attempt(() => find(text)));

  /** @param {string} text */
  async function find(text) {
    const found = await tree.search(text);
    fill(matches, search.input.value.trim() && count(found, "tag"));
  }

  /** @param {TreeNode | null} node */
  function select(node) {
    details.show(node);
    const hash = node ? `#/tags/${encodeURIComponent(node.path)}` : "#/tags";
    if (!signal.aborted) history.replaceState(null, "", hash);
  }

  /** @param {string | null} path What to show after a change to the project. */
  async function changed(path) {
    search.input.value = "";
    // The button that had the focus may be about to go.
    tree.element.focus();
    if (!path) select(null);
    await Promise.all([find(""), path ? tree.reveal(path) : tree.reload()]);
  }

  async function reloadDetails() {
    const path = details.node?.path;
    if (!path) return;
    const found = await request("GET", "api/v1/nodes", { query: { path, limit: 0 } }).catch(
      () => null,
    );
    if (details.node?.path === path) select(found?.node ?? null);
  }

  values.addEventListener("change", () => tree.draw());
  onRevision(signal, reloadDetails);
  search.input.addEventListener(
    "keydown",
    ({ key }) => key === "ArrowDown" && tree.element.focus(),
  );
  attempt(async () => {
    await Promise.all([refresh(), tree.reload()]);
    await tree.unfold();
    if (argument) await tree.reveal(argument);
  });

  const tools = h("div", { class: "tools" }, ...(isAdmin ? projectActions(changed) : []));
  return h(
    "div",
    { class: "page fitted" },
    toolbar("Tags", search.element, matches, tools),
    h("div", { class: "browser" }, h("div", { class: "card" }, tree.element), details.element),
  );
}
