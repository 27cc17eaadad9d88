// The console's shell: signing in, the bar at the top, and the page that the address names.

import { access, keepToken, request } from "./api/http.js";
import { onStatus, startPolling } from "./api/status.js";
import { certificatesPage } from "./pages/certificates.js";
import { eventsPage } from "./pages/events.js";
import { overviewPage } from "./pages/overview.js";
import { profilesPage } from "./pages/profiles.js";
import { brand, resumeOrSignIn, signIn } from "./pages/sign-in.js";
import { tagsPage } from "./pages/tags.js";
import { badge, button, notice, toasts } from "./ui/controls.js";
import { fill, h } from "./ui/dom.js";
import { icon } from "./ui/icons.js";

/** @type {[string, import("./ui/icons.js").IconName, (context: PageContext) => Node][]} */
const PAGES = [
  ["Overview", "pulse", overviewPage],
  ["Tags", "tag", tagsPage],
  ["Profiles", "code", profilesPage],
  ["Events", "list", eventsPage],
  ["Certificates", "shield", certificatesPage],
];

const links = PAGES.map(([name, symbol]) =>
  h("a", { href: `#/${name.toLowerCase()}` }, icon(symbol), name),
);
const connection = h("div", { class: "connection" });
const account = h("div", { class: "account" });
const banner = h("div", { class: "banner", role: "alert" });
const main = h("main");

let session = await resumeOrSignIn();
let page = new AbortController();
let isSigningIn = false;

const bar = h("header", {}, brand(), h("nav", {}, ...links), connection, account);
document.body.append(bar, banner, main, toasts);
access.addEventListener("signed-out", signInAgain);
addEventListener("hashchange", ({ newURL }) => {
  // The event comes late, and the page that is being left may have rewritten the address since.
  history.replaceState(null, "", newURL);
  showPage();
});
onStatus(undefined, showConnection);
startPolling();
showAccount();
showPage();

function showPage() {
  const [, name, ...rest] = location.hash.split("/");
  const chosen = links.find((link) => link.hash === `#/${name}`) ?? links[0];
  const [title, , build] = PAGES[links.indexOf(chosen)];
  for (const link of links) link.ariaCurrent = link === chosen ? "page" : null;
  document.title = `${title} · Tagwright`;
  page.abort();
  page = new AbortController();
  const argument = decoded(rest.join("/"));
  main.replaceChildren(build({ signal: page.signal, argument, role: session.role }));
}

/** @param {ServerStatus | null} status */
function showConnection(status) {
  const lost = "The server does not answer. No values are shown until it answers again.";
  fill(connection, status ? badge("good", "Connected") : badge("bad", "No connection"));
  fill(banner, !status && notice("bad", lost));
}

function showAccount() {
  const { user, role } = session;
  const signOut = async () => {
    await request("DELETE", "api/v1/session").finally(() => keepToken(null));
    location.reload();
  };
  const who = h("span", {}, user ?? "Demo", h("small", {}, role));
  fill(account, who, user !== null && button("Sign out", signOut, { look: "bare" }));
}

/** The page stays beneath the form, so that what was being edited is not lost. */
async function signInAgain() {
  if (isSigningIn) return;
  isSigningIn = true;
  const before = session;
  session = await signIn();
  isSigningIn = false;
  showAccount();
  if (session.role !== before.role) showPage();
}

/** @param {string} text Typed by hand, it may hold a stray `%`. */
function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
