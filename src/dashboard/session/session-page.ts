import { type SessionView, SteadylineError, type SubscriptionEvent } from "../../client/index.js";
import { EventList } from "../alerts/event-list.js";
import { EventLog } from "../alerts/event-log.js";
import { AlertPanel } from "../alerts/panel.js";
import { every, h, onNextFrame, setText } from "../dom.js";
import { firstSampleCommand } from "../first-sample.js";
import { SessionFollower } from "../follower.js";
import { describeFilter, formatCount, formatRate, messageOf } from "../format.js";
import { type IconName, icon } from "../icons.js";
import type { ServerLink } from "../link.js";
import { deviceTitle, groupOf, labelOf } from "../names.js";
import { currentRoute } from "../route.js";
import { setPageTitle } from "../title.js";
import { Trace } from "../trace.js";
import { TrialPanel } from "../trial/panel.js";
import { askToReset } from "./reset-dialog.js";
import { Viewer } from "./viewer.js";

const SAMPLES = 20_000;
const INTERVAL_MS = 20;
const INSPECT_EVERY_MS = 3000;

const back = () => h("a", { href: "#/" }, icon("left"), "All sessions");

/** Shows the session as soon as it exists, and says why not until then. */
export async function showSession(main: HTMLElement, link: ServerLink, name: string, signal: AbortSignal) {
  const [title, cause] = [h("h1"), h("p")];
  main.replaceChildren();
  while (!signal.aborted) {
    try {
      const view = await link.client.inspect(name);
      if (!signal.aborted) build(main, link, view, signal);
      return;
    } catch (error) {
      if (!(error instanceof SteadylineError)) throw error;
      if (signal.aborted) return;
      const absent = error.code === "not_found";
      setText(title, absent ? "No such session" : "Cannot show this session");
      setText(cause, absent ? `${name} will appear here once it is created.` : error.message);
      if (!title.isConnected) main.replaceChildren(h("div", { class: "card message" }, title, cause, back()));
      await new Promise((resolve) => setTimeout(resolve, INSPECT_EVERY_MS));
    }
  }
}

function newsOf(event: SubscriptionEvent): string | undefined {
  if (event.type === "estimates") return undefined;
  if (event.type === "deleted") return "This session has been deleted.";
  if (event.reason === "epoch") return "This session was deleted and created anew.";
  if (event.reason === "rewound") return `The server has lost the samples from ${formatCount(event.seq)} on.`;
  return `The samples before ${formatCount(event.seq)} are no longer on the server.`;
}

function save(file: Blob, name: string): void {
  const href = URL.createObjectURL(file);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** The stretch that a link to a paused chart names, which may be long past. */
async function sharedStretch(link: ServerLink, session: string, params: URLSearchParams): Promise<Trace> {
  const seq = Number(params.get("seq"));
  const after = Math.max(0, seq - SAMPLES * 1.1);
  const history = await link.client.history(session, {
    after: Math.floor(after),
    limit: seq - Math.floor(after),
    flags: true,
  });
  if (history.epoch === params.get("epoch") && history.time.length > 0 && history.seq <= seq) {
    return new Trace(Number.POSITIVE_INFINITY).add(history);
  }
  throw new Error("it is no longer on the server");
}

function build(main: HTMLElement, link: ServerLink, first: SessionView, signal: AbortSignal): void {
  const { session } = first;
  const { params } = currentRoute();
  const [title, facts] = [h("h1"), h("p", { class: "hint facts" })];
  const notice = h("p", { class: "problem", role: "alert" });
  const warnings = h("p", { class: "problem warnings", role: "status" });
  const report = (what: string) => (error: unknown) => setText(notice, `${what}: ${messageOf(error)}`);
  const invitation = [h("h2", {}, "No samples to show"), h("p", {}, "This sends a few.")];
  const empty = h("div", { class: "card message" }, ...invitation, firstSampleCommand(link, session));
  let deleted = false;

  const follower = new SessionFollower(link, first, (event) => {
    const news = newsOf(event);
    if (news || deleted) setText(notice, news ?? "This session was deleted and created anew.");
    deleted = event.type === "deleted";
    if (viewer.element.hidden || news) show();
    viewer.draw();
  });
  const download = () =>
    link.client
      .historyCsv(session)
      .then((file) => save(file, `${session.replaceAll(":", "-")}.csv`), report("The download failed"));
  const button = (name: IconName, text: string, onclick: () => void) =>
    h("button", { type: "button", onclick }, icon(name), text);
  const actions = [button("download", "Download CSV", download)];
  if (link.mayWrite(session)) actions.unshift(button("reset", "Reset…", () => askToReset(link, session)));
  const listEvents = onNextFrame(() => events.show(log, follower.view.definition, link.now()), signal);
  const log = new EventLog(() => {
    follower.trace.resets = log.resets;
    listEvents();
    viewer.draw();
  });
  const viewer = new Viewer(follower, log, params, actions, signal);
  const alerts = new AlertPanel({ link, follower, log, viewer, retuned: update });
  const events = new EventList((event) =>
    setText(notice, viewer.goTo(event) ? "" : "That event is older than the samples on this page."),
  );
  const panel = new TrialPanel({ link, follower, previewer: viewer.previewer, retuned: update }, params);

  function show(): void {
    const { view, trace, loading } = follower;
    const { periodMs } = trace;
    const rate = periodMs !== undefined && trace.inTimeOrder ? [formatRate(periodMs)] : [];
    setPageTitle(labelOf(view), session);
    setText(title, labelOf(view));
    setText(facts, [session, describeFilter(view.definition), ...rate].join(" · "));
    setText(
      warnings,
      (view.warnings ?? []).map((text) => `${text[0].toUpperCase()}${text.slice(1)}.`).join(" "),
    );
    viewer.element.hidden = trace.length === 0 && !loading;
    empty.hidden = !viewer.element.hidden;
    follower.show();
    alerts.show();
  }

  function update(view: SessionView): void {
    if (signal.aborted) return;
    follower.view = view;
    listEvents();
    show();
    viewer.draw();
  }

  const device = groupOf(session);
  const crumbs = h("nav", { class: "crumbs", "aria-label": "Breadcrumb" }, back());
  if (device) crumbs.append(h("a", { href: `#/?q=${device}.*` }, ...deviceTitle(device)));
  main.replaceChildren(
    crumbs,
    h(
      "div",
      { class: "session" },
      h("div", { class: "summary" }, h("div", {}, title, facts), follower.readout),
      h("div", { class: "stage" }, notice, warnings, viewer.element, empty),
      h("div", { class: "side" }, alerts.element, events.element, panel.element),
    ),
  );
  follower.start(SAMPLES, INTERVAL_MS);
  log.follow(link.client, session, report("The events may be out of date"), signal);
  signal.addEventListener("abort", () => follower.stop());
  every(250, show, signal);
  // Someone else may retune or relabel it. A failure here shows as the connection's state or as a deletion.
  every(
    INSPECT_EVERY_MS,
    () => link.connected && link.client.inspect(session).then(update, () => {}),
    signal,
  );
  update(first);

  const [from, to] = [Number(params.get("from")), Number(params.get("to"))];
  if (params.has("seq") && from < to) {
    sharedStretch(link, session, params).then(
      (trace) => signal.aborted || viewer.pause([from, to], trace),
      report("Showing the latest samples, not the stretch in the link"),
    );
  }
}
