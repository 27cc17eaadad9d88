// The profiles: one in the editor, and beside it the traffic of a channel that runs it.

import { CHANNELS, NAME, PROFILES, PROFILE_ID } from "../api/config.js";
import { request } from "../api/http.js";
import { addProfile, removeProfile } from "../edit/profile.js";
import { attempt, button, chooser, toolbar } from "../ui/controls.js";
import { h } from "../ui/dom.js";
import { ProfileEditor } from "./profile-editor.js";
import { tracePane } from "./trace.js";

/** @param {PageContext} context */
export function profilesPage(context) {
  const page = h("div", { class: "page fitted" });
  // Choosing a profile builds the page anew, which must not cost the keyboard its place.
  const wasChoosing = document.activeElement?.ariaLabel === "Profile";
  attempt(async () => {
    page.append(...(await contents(context)));
    if (wasChoosing) page.querySelector("select")?.focus();
  });
  return page;
}

/** @param {PageContext} context */
async function contents({ signal, argument, role }) {
  /** @type {[Properties[], Properties[]]} */
  const [profiles, channels] = await Promise.all([
    request("GET", PROFILES),
    request("GET", CHANNELS),
  ]);
  const usersOf = (/** @type {Properties} */ profile) =>
    channels.filter((channel) => channel[PROFILE_ID] === profile[PROFILE_ID]).map(nameOf);
  const profile =
    profiles.find((profile) => nameOf(profile) === argument) ??
    profiles.toSorted((a, b) => usersOf(b).length - usersOf(a).length).at(0);

  const isAdmin = role === "admin";
  const add = isAdmin && button("Add profile", () => addProfile().then(open), { icon: "add" });
  if (!profile) {
    const none = h("p", { class: "card empty" }, "There is no profile yet.");
    return [toolbar("Profiles", h("div", { class: "tools" }, add)), none];
  }

  const name = nameOf(profile);
  const choice = chooser("Profile", profiles.map(nameOf), open);
  choice.value = name;
  if (!signal.aborted) history.replaceState(null, "", `#/profiles/${encodeURIComponent(name)}`);
  const editor = new ProfileEditor(profile, isAdmin, signal);
  const remove = async () => {
    if (!(await removeProfile(name, usersOf(profile)))) return;
    editor.dropDraft();
    open("");
  };
  const tools = isAdmin && [add, button("Remove", remove, { icon: "remove" })];
  const trace = isAdmin && tracePane(usersOf(profile), signal, (event) => editor.note(event));
  return [
    toolbar("Profiles", choice, tools && h("div", { class: "tools" }, ...tools)),
    h("div", { class: "workbench" }, editor.element, trace),
  ];
}

/** @param {Properties} item */
function nameOf(item) {
  return String(item[NAME]);
}

/** @param {string | null} name */
function open(name) {
  if (name !== null) location.hash = `#/profiles/${encodeURIComponent(name)}`;
}
