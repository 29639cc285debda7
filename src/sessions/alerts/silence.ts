import type { AlertRule } from "../../dsp/alerts/rule.js";
import type { AlertEvent } from "../../protocol/events.js";
import { infoOf, latestRecord } from "../../store/paging.js";
import { type AlertUpdate, passDamage, type SessionInfo, type Store } from "../../store/store.js";
import { EventDraft } from "./event-draft.js";

// A session that waits for silence has a `dueMs` in the store, which is a lower bound: samples move it only when it
// is half used up, so a busy session seldom pays for it. When it comes, the real time is worked out from the log.

/** A session, and since when it has been silent by the server's clock. */
export interface Silence {
  info: SessionInfo;
  heardMs: number;
}

/** The shortest `quietMs` of the alerts that are not active, or Infinity. */
export function shortestQuietMs(rules: readonly AlertRule[] = [], active: AlertEvent[] = []): number {
  let shortest = Infinity;
  for (const { name, quietMs = Infinity } of rules) {
    if (quietMs < shortest && !active.some((alert) => alert.name === name)) shortest = quietMs;
  }
  return shortest;
}

/** Reads a session's silence without building its filter. A damaged session takes no samples, so it is silent. */
export async function readSilence(store: Store, name: string): Promise<Silence | undefined> {
  const stored = await store.load(name).catch(passDamage);
  if (stored === "damaged") {
    const info = await infoOf(store, name);
    return info && { info, heardMs: -Infinity };
  }
  if (!stored) return undefined;
  const { info, snapshot } = stored;
  const noted = snapshot.notes?.heardMs;
  const isCurrent = noted !== undefined && snapshot.seq === info.seq;
  return { info, heardMs: isCurrent ? noted : ((await latestRecord(store, info))?.arrivalMs ?? -Infinity) };
}

/** Raises each alert on silence that is due, and says when the next will be. */
export function judgeSilence({ info, heardMs }: Silence, nowMs: number): AlertUpdate {
  const { alerts = [] } = info.definition;
  const draft = new EventDraft(info);
  for (const rule of alerts) {
    const dueMs = heardMs + shortestQuietMs([rule], info.active);
    if (dueMs <= nowMs) draft.raise(rule, draft.at(dueMs === -Infinity ? nowMs : dueMs));
  }
  const nextMs = heardMs + shortestQuietMs(alerts, draft.active);
  return { ...draft.update(nowMs), dueMs: Number.isFinite(nextMs) ? nextMs : null };
}
