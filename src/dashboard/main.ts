import "./language.js";
import type { ConnectionState } from "../client/index.js";
import { ignoreSecondClicks } from "./act.js";
import { lastActor } from "./actions/ask.js";
import { countOf } from "./alerts/active.js";
import { SEVERITY_NAMES } from "./alerts/words.js";
import { showDevice } from "./device/page.js";
import { h } from "./dom.js";
import { showEvents } from "./events/page.js";
import { messageOf } from "./format.js";
import { type IconName, iconButton, setBadge } from "./icons.js";
import { showIntake } from "./intake-page.js";
import { ServerLink } from "./link.js";
import { showOverview } from "./overview/page.js";
import { rememberPlace, returnToPlace, startPlaces } from "./places.js";
import { remembered } from "./remembered.js";
import { currentRoute } from "./route.js";
import { showSession } from "./session/page.js";
import { startTheme, switchTheme } from "./theme.js";
import { setPageTitle, setTitleStatus } from "./title.js";
import { showTokenPrompt } from "./token-prompt.js";

const STATES: Record<ConnectionState["status"], [IconName, string]> = {
  connecting: ["clock", "Connecting"],
  connected: ["check", "Connected"],
  reconnecting: ["warning", "Reconnecting"],
  closed: ["lock", "Not connected"],
};
const RETRY_MS = 2000;
const READ_ACCESS_EVERY_MS = 30_000;

const main = document.querySelector("main") as HTMLElement;
const token = remembered("token", () => sessionStorage);
const status = h("span", { class: "connection", role: "status" });
const alertCount = h("a", { class: "severity alert-count", href: "#/", hidden: true });
const signOut = iconButton("lock", "Forget the token", () => {
  lastActor.set(undefined);
  connect(undefined);
});
let link: ServerLink | undefined;
/** Aborted when the page that is shown gives way to another. */
let page: AbortController | undefined;

function leavePage(): void {
  page?.abort();
  page = undefined;
  setPageTitle();
}

/** Resolves once the page has its content. */
function showPage(to: ServerLink): Promise<void> {
  leavePage();
  page = new AbortController();
  const { page: kind, name } = currentRoute();
  if (kind === "sessions" && name) return showSession(main, to, name, page.signal);
  if (kind === "devices" && name) return showDevice(main, to, name, page.signal);
  if (kind === "events") return showEvents(main, to, page.signal);
  if (kind === "intake") return showIntake(main, to, page.signal);
  return showOverview(main, to, page.signal);
}

function showProblem(cause: string): void {
  const advice =
    "If the server is running, check that any proxy passes WebSockets and that this address is in allowedOrigins.";
  const parts = [h("h1", {}, "Cannot reach the server"), h("p", {}, cause), h("p", {}, advice)];
  main.replaceChildren(h("div", { class: "card message" }, ...parts));
}

async function enter(to: ServerLink): Promise<void> {
  try {
    await to.refresh();
    if (to === link && to.connected && !page) void showPage(to);
  } catch (error) {
    if (to !== link || !to.connected) return;
    if (!page) showProblem(messageOf(error));
    setTimeout(() => enter(to), RETRY_MS);
  }
}

function showState(to: ServerLink): void {
  const { status: state, error } = to.client.state;
  status.dataset.state = state;
  status.title = error?.message ?? "";
  setBadge(status, ...STATES[state]);
  signOut.hidden = to.token === undefined || state === "closed";
  if (state === "connected") void enter(to);
  if (state === "closed") leavePage();
  if (error?.code === "unauthorized") {
    token.set(undefined);
    showTokenPrompt(main, to.token !== undefined, connect);
  } else if (error && !page) {
    showProblem(error.message);
  }
}

/** On every page, since whoever studies one session must still hear of the others. */
function showAlertCount({ client, alerts: { list, problem } }: ServerLink): void {
  const count = countOf(list);
  const worst = list.at(0)?.severity;
  const { status: state } = client.state;
  if (state === "reconnecting") setTitleStatus("Not connected");
  else if (state === "connected" && problem) setTitleStatus("Alerts unknown");
  else setTitleStatus(worst ? `(${count}) ${SEVERITY_NAMES[worst]}` : "");
  alertCount.hidden = !worst;
  if (!worst) return;
  alertCount.dataset.severity = worst;
  alertCount.ariaLabel = `${count} active ${list.length === 1 ? "alert" : "alerts"}`;
  alertCount.title = alertCount.ariaLabel;
  setBadge(alertCount, worst, count);
}

function connect(withToken: string | undefined): void {
  leavePage();
  main.replaceChildren();
  token.set(withToken);
  const previous = link;
  const next = new ServerLink(withToken);
  link = next;
  void previous?.client.close({ timeoutMs: 0 });
  next.client.onState(() => link === next && showState(next));
  next.alerts.watch(() => link === next && showAlertCount(next));
  showState(next);
}

startTheme();
startPlaces();
ignoreSecondClicks();
const theme = iconButton("theme", "Switch between light and dark", switchTheme);
document
  .querySelector("header")
  ?.append(alertCount, status, h("a", { class: "api", href: "docs" }, "API"), signOut, theme);
addEventListener("hashchange", async ({ oldURL }) => {
  if (!page || !link) return;
  rememberPlace(oldURL);
  const shown = showPage(link);
  const { signal } = page;
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
  await shown;
  if (!signal.aborted) returnToPlace();
});
// A failure shows as the connection's state.
setInterval(() => link?.connected && link.readAccess().catch(() => {}), READ_ACCESS_EVERY_MS);
connect(token.get());
