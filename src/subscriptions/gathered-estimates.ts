import type { LogRecord } from "../store/store.js";

/** Past this, all that is gathered goes out early. */
const MAX_GATHERED_SAMPLES = 10_000;

type Send = (name: string, epoch: string, records: LogRecord[]) => void;

interface Gathered {
  epoch: string;
  intervalMs: number;
  records: LogRecord[];
}

/** One subscriber's live estimates, gathered for `intervalMs` into one frame a session. */
export class GatheredEstimates {
  readonly #send: Send;
  readonly #gathered = new Map<string, Gathered>();
  readonly #timers = new Map<number, NodeJS.Timeout>();
  #samples = 0;

  constructor(send: Send) {
    this.#send = send;
  }

  add(name: string, epoch: string, record: LogRecord, intervalMs: number): void {
    const gathered = this.#gathered.get(name);
    if (gathered) gathered.records.push(record);
    else this.#gathered.set(name, { epoch, intervalMs, records: [record] });
    this.#samples += record.value.length;
    if (this.#samples >= MAX_GATHERED_SAMPLES) this.flushAll();
    else if (!this.#timers.has(intervalMs)) {
      const timer = setTimeout(() => this.#flushInterval(intervalMs), intervalMs);
      this.#timers.set(intervalMs, timer);
    }
  }

  /** Comes before any other message about that session, to keep them in order. */
  flush(name: string): void {
    const gathered = this.#samples > 0 && this.#gathered.get(name);
    if (!gathered) return;
    this.#gathered.delete(name);
    for (const { value } of gathered.records) this.#samples -= value.length;
    this.#send(name, gathered.epoch, gathered.records);
  }

  flushAll(): void {
    for (const timer of this.#timers.values()) clearTimeout(timer);
    this.#timers.clear();
    for (const name of this.#gathered.keys()) this.flush(name);
  }

  #flushInterval(intervalMs: number): void {
    this.#timers.delete(intervalMs);
    for (const [name, gathered] of this.#gathered) if (gathered.intervalMs === intervalMs) this.flush(name);
  }
}
