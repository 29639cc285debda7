import { deviceOf } from "../../client/names.js";
import { DeviceActions } from "../actions/device-actions.js";
import { AlertList } from "../alerts/active-list.js";
import { crumbs } from "../crumbs.js";
import { every, h, onNextFrame, setText } from "../dom.js";
import { entriesOf, merged } from "../events/entries.js";
import { EventList } from "../events/list.js";
import { marksOf } from "../events/marks.js";
import { whoseOf } from "../events/words.js";
import { formatMoment, HOUR, SECOND } from "../format.js";
import { textButton } from "../icons.js";
import type { ServerLink } from "../link.js";
import { deviceTitle, shownName } from "../names.js";
import { Poller } from "../poller.js";
import { currentRoute } from "../route.js";
import { setPageTitle } from "../title.js";
import { DeviceCharts } from "./charts.js";
import { absentDevice, type Device, readDevice } from "./device.js";
import { askForRange } from "./range-dialog.js";
import { Row } from "./row.js";
import { readStored } from "./stored.js";
import { StepsTable } from "./table.js";
import { TimeWindow } from "./time-window.js";

const MAX_CHARTS = 48;
const READ_DEVICE_EVERY_MS = 3000;

function factsOf({ views: { length }, stays }: Device, nowMs: number): string {
  const { stay, from = 0, to } = stays.at(-1) ?? {};
  const facts = [
    length > 0 && `${length} ${length === 1 ? "session" : "sessions"}`,
    length > MAX_CHARTS && `the first ${MAX_CHARTS} have charts`,
    stay &&
      (to ? `empty since ${formatMoment(to, nowMs)}` : `stay ${stay}, since ${formatMoment(from, nowMs)}`),
  ];
  return facts.filter(Boolean).join(" · ");
}

/** A bed's or a machine's sessions over a range of time. Resolves once they are drawn. */
export async function showDevice(main: HTMLElement, link: ServerLink, name: string, signal: AbortSignal) {
  const { params } = currentRoute();
  let device = absentDevice(name);
  let rows: Row[] = [];
  const window = new TimeWindow(params, () => link.now(), moved);
  /** What the charts show. A live window's range moves on only when they are read again. */
  let range = window.range;

  const facts = h("p", { class: "hint facts" });
  const [deviceProblem, chartsProblem] = [0, 1].map(() => h("p", { class: "problem", role: "alert" }));
  const absent = h(
    "div",
    { class: "card message", hidden: true },
    h("h2", {}, "No such device"),
    h("p", {}, "Its sessions will appear here once they are created, if the token covers them."),
  );
  const elsewhereText = h("span");
  const elsewhere = h(
    "p",
    { class: "problem", hidden: true },
    elsewhereText,
    h("button", { type: "button", onclick: () => window.centre(latestMs()) }, "Go there"),
  );
  const reread = () => void devicePoller.now();
  const actions = new DeviceActions(link, device, reread);
  const alerts = new AlertList(link);
  const charts = new DeviceCharts(
    window,
    [textButton("clock", "Range…", () => askForRange(link, window))],
    signal,
  );
  const events = new EventList({
    target:
      ({ time }) =>
      () =>
        window.centre(time, HOUR),
    where: (entry) => [whoseOf(entry)],
  });
  const noEvents = h("p", { class: "hint" }, "None in this range.");
  const table = new StepsTable(
    link,
    {
      device: name,
      match: () => device.match,
      range: () => window.range,
      views: () => device.views,
      moments: () =>
        rows
          .flatMap(({ follower }) => marksOf(follower.log, ({ time }) => time).moments)
          .filter(({ kind }) => kind === "reset"),
    },
    params,
    signal,
  );
  const body = h(
    "div",
    { class: "device", hidden: true },
    h("div", { class: "stage" }, chartsProblem, elsewhere, charts.element),
    h(
      "div",
      { class: "side" },
      h(
        "section",
        { class: "card stack events", "aria-label": "Events" },
        h("h2", {}, "Events"),
        noEvents,
        events.element,
      ),
    ),
    table.element,
  );

  const latestMs = () =>
    Math.max(...device.views.map(({ latest }) => latest?.time ?? Number.NEGATIVE_INFINITY));

  const draw = onNextFrame(() => {
    const [from, to] = range;
    const entries = rows.flatMap(({ follower: { log, view } }) => entriesOf(log.events, view.definition));
    const inRange = entries.filter(({ event: { time } }) => time >= from && (window.isLive || time <= to));
    events.show(merged(inRange), link.now());
    noEvents.hidden = inRange.length > 0;
    elsewhere.hidden =
      !window.isLive ||
      !Number.isFinite(latestMs()) ||
      (latestMs() >= from && (device.keptFromMs ?? to) <= to);
    if (!elsewhere.hidden)
      setText(
        elsewhereText,
        `Nothing is dated in this range. The latest sample is of ${formatMoment(latestMs(), link.now())}.`,
      );
    for (const row of rows) row.show();
    charts.show(rows, range);
  }, signal);

  function moved(): void {
    range = window.range;
    draw();
    void chartsPoller.now().then(() => table.poller.now());
  }

  async function readCharts(): Promise<void> {
    const wanted = window.range;
    if (rows.length === 0) return;
    const pasts = new Map(rows.map(({ follower: { view, log } }) => [view.session, log]));
    const stored = await readStored(link.client, device.match, wanted, pasts);
    for (const row of rows) row.stored = stored.get(row.follower.view.session);
    if (window.isLive) range = wanted;
    draw();
    await Promise.all([...pasts.values()].map((log) => log.reach(({ time }) => time < wanted[0])));
  }

  async function readFacts(): Promise<void> {
    const identity = () =>
      device.views.map(({ session, epoch }) => session + epoch) + JSON.stringify(device.stays);
    const before = identity();
    device = await readDevice(link, name);
    if (signal.aborted) return;
    const { views } = device;
    const had = new Map(rows.map((row) => [row.follower.view.session, row]));
    rows = views.slice(0, MAX_CHARTS).map((view) => {
      const row = had.get(view.session) ?? new Row(link, view, draw, reread);
      had.delete(view.session);
      row.follower.view = view;
      return row;
    });
    for (const { follower } of had.values()) follower.stop();
    window.keptFromMs = device.keptFromMs;
    window.stays = device.stays;
    actions.show(device);
    body.hidden = views.length === 0;
    absent.hidden = !body.hidden;
    setText(facts, factsOf(device, link.now()));
    showAlerts();
    if (identity() === before) draw();
    else moved();
  }

  function showAlerts(): void {
    const own = link.alerts.list.filter(({ session }) => deviceOf(session) === name);
    alerts.show(own, new Map(device.views.map((view) => [view.session, view])), own);
  }

  // Often enough for the charts to move by about a pixel, and a fixed range only for what comes late.
  const chartsPeriodMs = () =>
    range[1] < link.now() - HOUR
      ? 30 * SECOND
      : Math.min(30 * SECOND, Math.max(SECOND, (range[1] - range[0]) / 800));
  const chartsPoller = new Poller(link, readCharts, chartsPeriodMs, chartsProblem, signal);
  const devicePoller = new Poller(link, readFacts, () => READ_DEVICE_EVERY_MS, deviceProblem, signal);
  setPageTitle(shownName(name));
  main.replaceChildren(
    crumbs(),
    h(
      "div",
      { class: "heading" },
      h("div", { class: "title" }, h("h1", {}, ...deviceTitle(name)), facts),
      actions.buttons,
    ),
    deviceProblem,
    actions.banner,
    alerts.element,
    body,
    absent,
  );
  every(
    500,
    () => {
      for (const row of rows) row.show();
    },
    signal,
  );
  link.alerts.watch(showAlerts, signal);
  signal.addEventListener("abort", () => {
    for (const { follower } of rows) follower.stop();
  });
  await devicePoller.now();
  await new Promise(requestAnimationFrame);
}
