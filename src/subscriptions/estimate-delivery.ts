import { COLUMNS } from "../protocol/columns.js";
import type { Gap } from "../protocol/replies.js";
import { SAMPLES } from "../store/logs.js";
import { lastSeq } from "../store/records.js";
import type { LogRecord } from "../store/store.js";
import { type Cursor, Delivery, type DeliveryOptions } from "./delivery.js";
import type { News } from "./feed.js";
import { GatheredEstimates } from "./gathered-estimates.js";
import { estimatesOf, flagged } from "./history.js";

const KEYS = COLUMNS.map((column) => `,"${column}":[`);

/** The usual message, of one sample, as `JSON.stringify` would give it but in two thirds of the time. No name needs escaping. */
function encodeOne(name: string, epoch: string, record: LogRecord): string {
  let text = `{"type":"estimates","session":"${name}","epoch":${JSON.stringify(epoch)},"seq":${record.seq}`;
  for (let i = 0; i < COLUMNS.length; i++) {
    const number = record[COLUMNS[i]][0];
    text += `${KEYS[i]}${Number.isFinite(number) ? number : null}]`;
  }
  return `${text}}`;
}

/** The delivery of samples with their estimates. A live record is encoded once, for all subscribers. */
export class EstimateDelivery extends Delivery<LogRecord> {
  readonly #wantsFlags: (name: string) => boolean;
  readonly gathered = new GatheredEstimates((name, epoch, records) =>
    this.options.sink.send(this.#encode(name, epoch, records)),
  );

  constructor(options: DeliveryOptions, wantsFlags: (name: string) => boolean) {
    super(SAMPLES, options);
    this.#wantsFlags = wantsFlags;
  }

  protected override async read(name: string, after: number, limit: number) {
    const page = await super.read(name, after, limit);
    if (page && this.#wantsFlags(name)) page.entries = await flagged(this.options.store, name, page.entries);
    return page;
  }

  override forget(name: string): void {
    this.gathered.flush(name);
    super.forget(name);
  }

  protected hearLive(news: News, cursor: Cursor, intervalMs: number): void {
    if (news.change.kind !== "appended") return;
    const { name, epoch, record } = news.change;
    if (record.seq === cursor.last + 1) {
      cursor.last = lastSeq(record);
      if (intervalMs > 0) this.gathered.add(name, epoch, record, intervalMs);
      else {
        this.gathered.flush(name);
        const form = this.#wantsFlags(name) ? "flaggedText" : "text";
        news[form] ??= this.#encode(name, epoch, [record]);
        this.options.sink.send(news[form]);
      }
    } else if (lastSeq(record) > cursor.last) this.catchUp(name);
  }

  protected sendStored(name: string, epoch: string, records: LogRecord[]): void {
    if (records.length === 0) return;
    this.gathered.flush(name);
    this.options.sink.send(this.#encode(name, epoch, records));
  }

  protected sendGap(session: string, { epoch, last }: Cursor, reason: Gap["reason"]): void {
    this.options.send({ type: "gap", session, epoch, seq: last + 1, reason });
  }

  #encode(name: string, epoch: string, records: LogRecord[]): string {
    const flags = this.#wantsFlags(name);
    if (!flags && records.length === 1 && records[0].value.length === 1)
      return encodeOne(name, epoch, records[0]);
    return JSON.stringify(estimatesOf(name, epoch, records[0].seq, records, flags));
  }
}
