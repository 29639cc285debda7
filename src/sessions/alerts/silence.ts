import type { AlertRule } from "../../dsp/alerts/rule.js";
import { isArrival } from "../../dsp/stream/flags.js";
import type { AlertEvent } from "../../protocol/events.js";
import { SAMPLES } from "../../store/logs.js";
import { infoOf, pagesOf } from "../../store/paging.js";
import { type AlertUpdate, passDamage, type SessionInfo, type Store } from "../../store/store.js";
import { EventDraft } from "./event-draft.js";

// A session that waits for silence or for a held sample has a `dueMs` in the store, which is a lower bound: samples move it only when it
// is half used up, so a busy session seldom pays for it. When it comes, the real time is worked out from the log.

/** After a start, a sender has this long to report, or its `quietMs` if that is less. */
const GRACE_MS = 60_000;

/** A session, and by the server's clock since when it has been silent and when its next held sample is due. */
export interface Silence {
  info: SessionInfo;
  heardMs: number;
  heldDueMs: number;
}

/** When a silence counts from: never while the session is vacant, and not before a pause is over. */
export const silentSince = ({ status }: SessionInfo, heardMs: number): number =>
  status?.vacant ? Infinity : Math.max(heardMs, status?.pause?.until ?? -Infinity);

/** The shortest `quietMs` of the alerts that are not active, or Infinity. */
export function shortestQuietMs(rules: readonly AlertRule[] = [], active: AlertEvent[] = []): number {
  let shortest = Infinity;
  for (const { name, quietMs = Infinity } of rules) {
    if (quietMs < shortest && !active.some((alert) => alert.name === name)) shortest = quietMs;
  }
  return shortest;
}

/** Reads a session's silence without building its filter. A damaged session takes no samples, so it is silent. */
export async function readSilence(
  store: Store,
  name: string,
): Promise<Omit<Silence, "heldDueMs"> | undefined> {
  const stored = await store.load(name).catch(passDamage);
  if (stored === "damaged") {
    const info = await infoOf(store, name);
    return info && { info, heardMs: -Infinity };
  }
  if (!stored) return undefined;
  const { info, snapshot } = stored;
  let heardMs = snapshot.notes?.heardMs;
  // Unless samples are held, the last one arrived, or is late and so has the snapshot after it.
  const after = Math.max(heardMs === undefined ? 0 : snapshot.seq, info.definition.hold ? 0 : info.seq - 1);
  try {
    for await (const records of pagesOf(store, SAMPLES, info, after, info.seq))
      heardMs = records.findLast(({ flag }) => flag?.some(isArrival) ?? true)?.arrivalMs ?? heardMs;
  } catch (error) {
    passDamage(error);
  }
  return { info, heardMs: heardMs ?? -Infinity };
}

/**
 * Raises each alert on silence that is due, and says when the next check is. One that only waits out the time after a
 * start stays due, for a node that has been up for longer, and `notBeforeMs` says when this node need look again.
 */
export function judgeSilence(
  { info, heardMs: lastHeardMs, heldDueMs }: Silence,
  nowMs: number,
  upSinceMs: number,
) {
  const { alerts = [], hold } = info.definition;
  const heardMs = silentSince(info, lastHeardMs);
  const draft = new EventDraft({ info });
  let notBeforeMs: number | undefined;
  for (const rule of alerts) {
    const quietMs = shortestQuietMs([rule], info.active);
    const [dueMs, graceEndMs] = [heardMs + quietMs, upSinceMs + Math.min(quietMs, GRACE_MS)];
    if (!(dueMs <= nowMs)) continue;
    if (graceEndMs <= nowMs) draft.raise(rule, draft.at(dueMs === -Infinity ? nowMs : dueMs));
    else
      notBeforeMs = Math.min(
        notBeforeMs ?? Infinity,
        graceEndMs,
        heldDueMs,
        nowMs + (hold?.everyMs ?? Infinity),
      );
  }
  const quietMs = shortestQuietMs(alerts, draft.active);
  const nextMs = Math.min(quietMs < Infinity ? Math.max(heardMs + quietMs, 0) : Infinity, heldDueMs);
  const update: AlertUpdate = { ...draft.update(nowMs), dueMs: nextMs < Infinity ? nextMs : null };
  return { update, notBeforeMs };
}
