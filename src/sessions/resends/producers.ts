import type { Offsets } from "../../store/store.js";

// Idempotent producers: each numbers its samples with an offset, so that a resent sample is recognised.

const REMEMBERED_PRODUCERS = 16;

export function expectedOffset(offsets: Offsets, producer: string): number {
  return offsets.findLast(([known]) => known === producer)?.[1] ?? 0;
}

/** Notes a producer's next offset and makes it the most recent, forgetting the least recent if need be. */
export function remember(offsets: Offsets, producer: string, next: number): void {
  const at = offsets.findLastIndex(([known]) => known === producer);
  if (at >= 0) offsets.splice(at, 1);
  else if (offsets.length === REMEMBERED_PRODUCERS) offsets.shift();
  offsets.push([producer, next]);
}
