import type { SessionView, StepTable } from "../../client/index.js";
import { action } from "../act.js";
import type { Marks, Range } from "../chart/picture.js";
import { h, saveFile, setText } from "../dom.js";
import { formatCount, formatNumber, formatRange, formatTime, levelUnit, MINUTE } from "../format.js";
import { textButton } from "../icons.js";
import type { ServerLink } from "../link.js";
import { labelOf } from "../names.js";
import { Poller } from "../poller.js";
import { setParams } from "../route.js";

const STEP_MINUTES = [5, 15, 60];
const MAX_ROWS = 750;
const READ_EVERY_MS = 30_000;

interface Source {
  device: string;
  match(): string;
  range(): Range;
  views(): SessionView[];
  /** Such as a change of patient. A step in which one falls has values from both sides of it. */
  moments(): Marks["moments"];
}

function rowsOf(
  { stepMs, time, series }: StepTable,
  views: SessionView[],
  moments: Marks["moments"],
): HTMLElement[] {
  const columns = views.map(({ session }) => series.find((one) => one.session === session)?.level ?? []);
  // A column keeps the decimals of its largest value, so that its figures line up.
  const scales = columns.map((column) => Math.max(0, ...column.map((level) => Math.abs(level ?? 0))));
  const rows = time.map((start, i) => {
    const labels = new Set(
      moments.filter(({ x }) => x >= start && x < start + stepMs).map(({ label }) => label),
    );
    const tags = [...labels].flatMap((label) => [" ", h("span", { class: "tag" }, label)]);
    const cells = columns.map((column, n) => {
      const level = column[i] ?? null;
      return h("td", {}, level === null ? "–" : formatNumber(level, scales[n]));
    });
    return h("tr", {}, h("th", { scope: "row" }, formatTime.dayAndMinute(start), ...tags), ...cells);
  });
  return rows.reverse();
}

/** A device's mean levels in steps of minutes, the newest first, to print or download. */
export class StepsTable {
  readonly element: HTMLElement;
  readonly poller: Poller;
  readonly #link: ServerLink;
  readonly #source: Source;
  readonly #step: HTMLSelectElement;
  readonly #caption = h("p", { class: "hint" });
  readonly #table = h("table");

  constructor(link: ServerLink, source: Source, params: URLSearchParams, signal: AbortSignal) {
    this.#link = link;
    this.#source = source;
    const chosen = STEP_MINUTES.find((minutes) => minutes === Number(params.get("step"))) ?? STEP_MINUTES[1];
    const options = STEP_MINUTES.map((value) =>
      h("option", { value, selected: value === chosen }, `Every ${value} min`),
    );
    const onchange = () => {
      setParams({ step: this.#step.value });
      void this.poller.now();
    };
    this.#step = h("select", { "aria-label": "Step", onchange }, ...options);
    const [stale, failure] = [0, 1].map(() => h("p", { class: "problem", role: "alert" }));
    this.poller = new Poller(
      link,
      () => this.#read(),
      () => READ_EVERY_MS,
      stale,
      signal,
    );
    const download = action(
      link,
      (problem) => setText(failure, problem && `The download failed. ${problem}`),
      () => this.#download(),
    );
    const buttons = [
      textButton("print", "Print", () => print()),
      textButton("download", "Download CSV", download),
    ];
    this.element = h(
      "section",
      { class: "card steps", "aria-label": "Table" },
      h(
        "div",
        { class: "toolbar" },
        h("h2", {}, "Table"),
        this.#step,
        h("div", { class: "last" }, ...buttons),
      ),
      stale,
      failure,
      this.#caption,
      h("div", { class: "scroller", tabindex: 0, role: "group", "aria-label": "Mean levels" }, this.#table),
    );
  }

  get #stepMs(): number {
    return Number(this.#step.value) * MINUTE;
  }

  async #download(): Promise<void> {
    const [from, to] = this.#source.range();
    const file = await this.#link.client.stepsCsv(this.#source.match(), { from, to, stepMs: this.#stepMs });
    saveFile(file, `${this.#source.device}.csv`);
  }

  async #read(): Promise<void> {
    const [[start, to], stepMs, views] = [this.#source.range(), this.#stepMs, this.#source.views()];
    if (views.length === 0) return;
    const from = Math.max(start, stepMs * (Math.ceil(to / stepMs) - MAX_ROWS));
    const steps = await this.#link.client.steps(this.#source.match(), { from, to, stepMs });
    const heads = views.map((view) =>
      h("th", { scope: "col" }, labelOf(view), " ", h("span", { class: "hint" }, levelUnit(view.definition))),
    );
    const zone = new Intl.DateTimeFormat().resolvedOptions().timeZone;
    const rest =
      from > start ? ` These are the latest ${formatCount(MAX_ROWS)} steps, and the download has all.` : "";
    setText(this.#caption, `Mean levels, ${formatRange(from, to)} (${zone}).${rest}`);
    this.#table.replaceChildren(
      h("thead", {}, h("tr", {}, h("th", { scope: "col" }, `${stepMs / MINUTE} min from`), ...heads)),
      h("tbody", {}, ...rowsOf(steps, views, this.#source.moments())),
    );
  }
}
