import type { Column } from "../../protocol/columns.js";

/** How the estimates and alert states that are published start. It marks them on any topic, node and protocol version. */
const OWN_STARTS = ["estimate", "alert"].map((type) => Buffer.from(`{"type":"${type}","session":`));

export interface Estimate extends Record<Column, number> {
  session: string;
  epoch: string;
  seq: number;
}

/** A message of ours, which no Steadyline server takes for a reading. */
export function encodeOwn(type: "estimate" | "alert", { session, ...rest }: { session: string }): string {
  return JSON.stringify({ type, session, ...rest });
}

export const isOwn = (payload: Buffer): boolean =>
  OWN_STARTS.some((start) => start.equals(payload.subarray(0, start.length)));
