import type { SessionView, Stay } from "../../client/index.js";
import { MINUTE } from "../format.js";
import type { ServerLink } from "../link.js";
import { sortedByName } from "../names.js";

/** What the server has of a device. */
export interface Device {
  name: string;
  /** The pattern for its sessions. */
  match: string;
  views: SessionView[];
  /** The oldest first. */
  stays: Stay[];
  /** When its history starts, if it has any. */
  keptFromMs: number | undefined;
}

const MAX_SESSIONS = 1000;

export const absentDevice = (name: string): Device => ({
  name,
  match: `${name}.*`,
  views: [],
  stays: [],
  keptFromMs: undefined,
});

/** A session with no dot in its name is a device by itself. */
export async function readDevice(link: ServerLink, name: string): Promise<Device> {
  const { client } = link;
  for (const match of [`${name}.*`, name]) {
    const views = sortedByName(await client.list({ match, limit: MAX_SESSIONS }));
    if (views.length === 0) continue;
    const from = MINUTE * Math.floor(link.now() / MINUTE);
    const [stays, { series }] = await Promise.all([
      client.stays(name),
      client.steps(match, { from, to: from + MINUTE, stepMs: MINUTE }),
    ]);
    const starts = series.flatMap(({ keptFrom }) => keptFrom ?? []);
    return { name, match, views, stays, keptFromMs: starts.length > 0 ? Math.min(...starts) : undefined };
  }
  return absentDevice(name);
}
