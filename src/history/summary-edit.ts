import type { Store, SummaryPage } from "../store/store.js";
import { Coverage } from "./coverage.js";
import type { Minutes } from "./minutes.js";
import { floorTo, type Identity, MINUTES, QUARTERS, readPage, type Tier } from "./pages.js";
import { type Summary, summaryAt } from "./summary.js";

const READS_AT_ONCE = 16;
const TIERS = [MINUTES, QUARTERS];

interface OpenPage {
  tier: Tier;
  stored: SummaryPage;
  summaries: Map<number, Summary>;
}

/** One change to a session's summaries: it reads the pages that it needs, and writes them back by compare-and-set. */
export class SummaryEdit {
  readonly coverage: Coverage;
  readonly #store: Store;
  readonly #session: Identity;
  readonly #pages = new Map<number, OpenPage>();

  private constructor(store: Store, session: Identity, coverage: Coverage) {
    this.#store = store;
    this.#session = session;
    this.coverage = coverage;
  }

  static async begin(store: Store, session: Identity): Promise<SummaryEdit> {
    return new SummaryEdit(store, session, await Coverage.read(store, session));
  }

  get pageCount(): number {
    return this.#pages.size;
  }

  /**
   * Adds the samples that come next. A page that was copied from another store may have some of them already, and
   * gets `remainder`: those after a seq. If that is needed and not given, nothing is added and the answer is false.
   */
  async add(minutes: Minutes, remainder?: (after: number) => Minutes): Promise<boolean> {
    await this.#open([...minutes.summaries.keys()]);
    const startOf = ({ stored }: OpenPage) => Math.max(stored.through, minutes.after);
    const starts = new Set([...this.#pages.values()].map(startOf));
    if (!remainder && [...starts].some((after) => after > minutes.after)) return false;
    for (const after of starts) {
      const part = remainder && after > minutes.after ? remainder(after) : minutes;
      for (const [startMs, summary] of part.summaries) {
        for (const tier of TIERS) {
          const page = this.#pages.get(tier.idOf(startMs)) as OpenPage;
          if (startOf(page) === after)
            summaryAt(page.summaries, floorTo(startMs, tier.stepMs)).merge(summary);
        }
        this.coverage.oldestMs = Math.min(this.coverage.oldestMs, 1000 * summary.arrivalS);
      }
    }
    this.coverage.extend(minutes);
    return true;
  }

  /** Removes those of the quarters that start at these times which `isExpired`, with their minutes. */
  async remove(startsMs: number[], isExpired: (quarter: Summary) => boolean): Promise<void> {
    await this.#open(startsMs);
    for (const startMs of startsMs) {
      const [minutes, quarters] = TIERS.map(
        (tier) => (this.#pages.get(tier.idOf(startMs)) as OpenPage).summaries,
      );
      const quarter = quarters.get(startMs);
      if (!quarter || !isExpired(quarter)) continue;
      const endMs = startMs + QUARTERS.stepMs;
      quarters.delete(startMs);
      for (let minuteMs = startMs; minuteMs < endMs; minuteMs += MINUTES.stepMs) minutes.delete(minuteMs);
      // The loss of a date in the future must not put the start of history there.
      this.coverage.cutAt(Math.min(endMs, 1000 * quarter.arrivalS));
    }
  }

  /** False if the summaries have changed since `begin`. */
  commit(): Promise<boolean> {
    const pages = [...this.#pages.values()].map(({ tier, stored: { id, through, version }, summaries }) => ({
      id,
      version,
      through: Math.max(through, this.coverage.through),
      numbers: tier.encode(id, summaries),
    }));
    const { name, epoch } = this.#session;
    return this.#store.writeSummaries(name, epoch, this.coverage.stamp, [this.coverage.toPage(), ...pages]);
  }

  /** Reads both tiers' pages for these times. */
  async #open(timesMs: number[]): Promise<void> {
    const wanted = new Map<number, Tier>();
    for (const tier of TIERS) for (const timeMs of timesMs) wanted.set(tier.idOf(timeMs), tier);
    const unread = [...wanted].filter(([id]) => !this.#pages.has(id));
    while (unread.length > 0)
      await Promise.all(unread.splice(0, READS_AT_ONCE).map(([id, tier]) => this.#read(id, tier)));
  }

  async #read(id: number, tier: Tier): Promise<void> {
    const { page } = await readPage(this.#store, this.#session, id);
    const stored = page ?? { id, through: 0, numbers: new Float64Array() };
    if (stored.damaged) this.coverage.cutAt(tier.startOf(id + 1));
    this.#pages.set(id, { tier, stored, summaries: tier.decode(stored) });
  }
}
