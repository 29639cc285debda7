import { COVERAGE_PAGE } from "../store/page-codec.js";
import type { Extent, Store, SummaryPage } from "../store/store.js";
import type { Minutes } from "./minutes.js";
import { eachPage, type Identity, QUARTERS, readPage } from "./pages.js";

const CUTS = ["none", "known", "pending"] as const;

/** How much of a session's past its summaries hold. */
export class Coverage {
  /** Every sample up to this seq has been summarised, or was gone by then. */
  through = 0;
  /** History is whole from this time on. Until some of it is gone, that is its earliest time. Infinity if it is empty. */
  keptFromMs = Infinity;
  /** `pending` if samples are gone, and the next one's time is to say until when. */
  #cut: (typeof CUTS)[number] = "none";
  /** No quarter of an hour had its last sample arrive before this. */
  oldestMs = Infinity;
  /** The session and its summaries' stamp, as they were when this was read. */
  readonly extent: Extent;
  readonly stamp: number;
  readonly #version: number | undefined;

  private constructor(extent: Extent, stamp: number, page: SummaryPage | undefined) {
    this.extent = extent;
    this.stamp = stamp;
    this.#version = page?.version;
    if (!page || page.damaged) return;
    this.through = page.through;
    [this.keptFromMs, this.oldestMs] = page.numbers;
    this.#cut = CUTS[page.numbers[2]];
  }

  static async read(store: Store, session: Identity): Promise<Coverage> {
    const { extent, stamp, page } = await readPage(store, session, COVERAGE_PAGE);
    const coverage = new Coverage(extent, stamp, page);
    if (page?.damaged) await coverage.#workOut(store, session);
    return coverage;
  }

  /** Takes in the samples that come next. */
  extend({
    after,
    through,
    firstMs,
    earliestMs,
  }: Pick<Minutes, "after" | "through" | "firstMs" | "earliestMs">): void {
    if (after > this.through || this.#cut === "pending") {
      this.#cut = "known";
      this.cutAt(firstMs);
    }
    if (this.#cut === "none") this.keptFromMs = Math.min(this.keptFromMs, earliestMs);
    this.through = through;
  }

  /** Passes over samples that are gone. */
  skip(through: number): void {
    this.#cut = "pending";
    this.through = through;
  }

  /** Notes that some of what is before this time is gone. */
  cutAt(timeMs: number): void {
    this.keptFromMs = this.keptFromMs < Infinity ? Math.max(this.keptFromMs, timeMs) : timeMs;
    if (this.#cut === "none") this.#cut = "known";
  }

  toPage(): SummaryPage {
    const numbers = Float64Array.of(this.keptFromMs, this.oldestMs, CUTS.indexOf(this.#cut));
    return { id: COVERAGE_PAGE, through: this.through, numbers, version: this.#version };
  }

  /** In place of a damaged page, from the quarters. */
  async #workOut(store: Store, session: Identity): Promise<void> {
    let firstSeq = Infinity;
    for await (const page of eachPage(store, session, QUARTERS)) {
      this.through = Math.max(this.through, page.through);
      QUARTERS.forEach(page, (startMs, quarter) => {
        if (quarter.firstSeq < firstSeq) [firstSeq, this.keptFromMs] = [quarter.firstSeq, startMs];
        this.oldestMs = Math.min(this.oldestMs, 1000 * quarter.arrivalS);
      });
    }
    if (this.through > 0) this.#cut = "known";
  }
}
