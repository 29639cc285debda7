import type { Gap } from "../protocol/replies.js";
import { SAMPLES } from "../store/logs.js";
import { lastSeq } from "../store/records.js";
import type { LogRecord } from "../store/store.js";
import { type Cursor, Delivery, type DeliveryOptions } from "./delivery.js";
import type { News } from "./feed.js";
import { HeldEstimates } from "./held-estimates.js";
import { estimatesOf } from "./history.js";

/** The delivery of samples with their estimates. A live record is encoded once, for all subscribers. */
export class EstimateDelivery extends Delivery<LogRecord> {
  readonly held = new HeldEstimates((text) => this.options.sink.send(text));

  constructor(options: DeliveryOptions) {
    super(SAMPLES, options);
  }

  override forget(name: string): void {
    this.held.flush(name);
    super.forget(name);
  }

  protected hearLive(news: News, cursor: Cursor, intervalMs: number): void {
    if (news.change.kind !== "appended") return;
    const { name, epoch, record } = news.change;
    if (record.seq === cursor.last + 1) {
      cursor.last = lastSeq(record);
      if (intervalMs > 0) this.held.add(name, epoch, record, intervalMs);
      else {
        this.held.flush(name);
        news.text ??= JSON.stringify(estimatesOf(name, epoch, record.seq, [record]));
        this.options.sink.send(news.text);
      }
    } else if (lastSeq(record) > cursor.last) this.catchUp(name);
  }

  protected sendStored(name: string, epoch: string, records: LogRecord[]): void {
    if (records.length > 0) this.options.send(estimatesOf(name, epoch, records[0].seq, records));
  }

  protected sendGap(session: string, { epoch, last }: Cursor, reason: Gap["reason"]): void {
    this.options.send({ type: "gap", session, epoch, seq: last + 1, reason });
  }
}
