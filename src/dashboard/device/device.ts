import type { SessionView } from "../../client/index.js";
import { MINUTE } from "../format.js";
import type { ServerLink } from "../link.js";
import { sortedByName } from "../names.js";

/** What the server has of a device. */
export interface Device {
  /** The pattern for its sessions. */
  match: string;
  views: SessionView[];
  /** When its history starts, if it has any. */
  keptFromMs: number | undefined;
}

const MAX_SESSIONS = 1000;

/** A session with no dot in its name is a device by itself. */
export async function readDevice({ client }: ServerLink, name: string, nowMs: number): Promise<Device> {
  for (const match of [`${name}.*`, name]) {
    const from = MINUTE * Math.floor(nowMs / MINUTE);
    const [views, { series }] = await Promise.all([
      client.list({ match, limit: MAX_SESSIONS }),
      client.steps(match, { from, to: from + MINUTE, stepMs: MINUTE }),
    ]);
    const starts = series.flatMap(({ keptFrom }) => keptFrom ?? []);
    if (views.length > 0)
      return {
        match,
        views: sortedByName(views),
        keptFromMs: starts.length > 0 ? Math.min(...starts) : undefined,
      };
  }
  return { match: `${name}.*`, views: [], keptFromMs: undefined };
}
