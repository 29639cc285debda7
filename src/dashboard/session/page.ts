import { type SessionView, SteadylineError, type SubscriptionEvent } from "../../client/index.js";
import { deviceOf } from "../../client/names.js";
import { action } from "../act.js";
import { AlertPanel } from "../alerts/panel.js";
import { describePause } from "../alerts/words.js";
import { backLink, crumbs } from "../crumbs.js";
import { every, h, onNextFrame, saveFile, setText } from "../dom.js";
import { entriesOf } from "../events/entries.js";
import { EventList } from "../events/list.js";
import { firstSampleCommand } from "../first-sample.js";
import { SessionFollower } from "../follower.js";
import { describeFilter, formatCount, formatRate, stagesOf } from "../format.js";
import { textButton } from "../icons.js";
import type { ServerLink } from "../link.js";
import { labelOf } from "../names.js";
import { currentRoute } from "../route.js";
import { setPageTitle } from "../title.js";
import { TrialPanel } from "../trial/panel.js";
import { askToReset } from "./reset-dialog.js";
import { Viewer } from "./viewer.js";

const SAMPLES = 20_000;
const EVENTS = 1000;
const INTERVAL_MS = 20;
const INSPECT_EVERY_MS = 3000;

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
      if (!title.isConnected)
        main.replaceChildren(h("div", { class: "card message" }, title, cause, backLink()));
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

/** What whoever reads or changes the session should know first. */
function warningsOf({ view, trace }: SessionFollower, nowMs: number): string[] {
  const warnings = (view.warnings ?? []).map((text) => `${text[0].toUpperCase()}${text.slice(1)}.`);
  const hertz = stagesOf(view.definition)
    .map((stage) => "sampleRateHz" in stage && stage.sampleRateHz)
    .find(Boolean);
  const periodMs = trace.timeOrder && trace.pace?.periodMs;
  if (hertz && periodMs && Math.abs((hertz * periodMs) / 1000 - 1) > 0.1)
    warnings.push(
      `The filter is designed for ${hertz} Hz, which is not the samples' rate, so its frequencies are off.`,
    );
  if (view.paused) warnings.push(`${describePause(view.paused, nowMs)}.`);
  if (view.afterStay)
    warnings.push("Some settings are for this stay only, and so is whatever is saved here before it ends.");
  return warnings;
}

function build(main: HTMLElement, link: ServerLink, first: SessionView, signal: AbortSignal): void {
  const { session } = first;
  const { params } = currentRoute();
  const [title, facts] = [h("h1"), h("p", { class: "hint facts" })];
  const notice = h("p", { class: "problem", role: "alert" });
  const warnings = h("p", { class: "problem warnings", role: "status" });
  const invitation = link.mayWrite(session)
    ? [h("p", {}, "This sends a few."), firstSampleCommand(link, session, first.definition)]
    : [];
  const empty = h("div", { class: "card message" }, h("h2", {}, "No samples to show"), ...invitation);
  let deleted = false;

  const follower = new SessionFollower(link, first, (event) => {
    if (!event) {
      listEvents();
      viewer.draw();
      return;
    }
    const news = newsOf(event);
    if (news || deleted) setText(notice, news ?? "This session was deleted and created anew.");
    deleted = event.type === "deleted";
    if (viewer.element.hidden || news) show();
    if (viewer.isLive) viewer.draw();
  });
  const download = action(
    link,
    (problem) => setText(notice, problem && `The download failed. ${problem}`),
    async () => saveFile(await link.client.historyCsv(session), `${session}.csv`),
  );
  const actions = [textButton("download", "Download CSV", download)];
  if (link.mayWrite(session)) actions.unshift(textButton("reset", "Reset…", () => askToReset(link, session)));
  const listEvents = onNextFrame(() => {
    events.show(entriesOf(follower.log.events, follower.view.definition), link.now());
    eventsCard.hidden = follower.log.events.length === 0;
  }, signal);
  const report = (problem: string) => setText(notice, problem);
  const viewer = new Viewer({ client: link.client, follower, actions, report }, params, signal);
  const alerts = new AlertPanel({ link, follower, viewer, retuned: update });
  const events = new EventList({ target: (event) => () => viewer.goTo(event) });
  const eventsCard = h(
    "section",
    { class: "card stack events", "aria-label": "Events", hidden: true },
    h("h2", {}, "Events"),
    events.element,
  );
  const panel = new TrialPanel({ link, follower, previewer: viewer.previewer, retuned: update }, params);

  function show(): void {
    const { view, trace, loading } = follower;
    const rate = trace.pace && trace.timeOrder ? [formatRate(trace.pace.periodMs)] : [];
    setPageTitle(labelOf(view), session);
    setText(title, labelOf(view));
    setText(facts, [session, describeFilter(view.definition), ...rate].join(" · "));
    setText(warnings, warningsOf(follower, link.now()).join(" "));
    viewer.element.hidden = trace.length === 0 && !loading;
    empty.hidden = !viewer.element.hidden;
    follower.show();
    alerts.show();
    panel.show();
  }

  function update(view: SessionView): void {
    if (signal.aborted) return;
    follower.view = view;
    listEvents();
    show();
    viewer.draw();
  }

  main.replaceChildren(
    crumbs(deviceOf(session)),
    h(
      "div",
      { class: "session" },
      h("div", { class: "summary" }, h("div", {}, title, facts), follower.readout),
      h("div", { class: "stage" }, notice, warnings, viewer.element, empty),
      h("div", { class: "side" }, alerts.element, eventsCard, panel.element),
    ),
  );
  follower.start({ samples: SAMPLES, events: EVENTS, intervalMs: INTERVAL_MS });
  signal.addEventListener("abort", () => follower.stop());
  every(250, show, signal);
  // Someone else may retune or relabel it. A failure here shows as the connection's state or as a deletion.
  every(
    INSPECT_EVERY_MS,
    () => link.connected && link.client.inspect(session).then(update, () => {}),
    signal,
  );
  update(first);
}
