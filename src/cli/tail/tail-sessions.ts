import {
  type Client,
  type Deleted,
  type EventGap,
  type Gap,
  type Position,
  SteadylineError,
} from "../../client/index.js";
import { sessionPattern } from "../../protocol/names.js";
import { withClient } from "../common/connect.js";
import { print } from "../common/csv-output.js";
import { EXIT, Failure } from "../common/failure.js";
import { EVENTS_HEADER, estimateJson, estimateRow, estimatesHeader, eventRow } from "../common/lines.js";
import type { TailFlags } from "./flags.js";

const GAPS: Record<Gap["reason"], (what: string) => string> = {
  expired: (what) => `some ${what} are no longer kept`,
  damaged: (what) => `some ${what} could not be read from the store`,
  epoch: () => "the session was created anew",
  rewound: (what) => `the server holds fewer ${what} than were printed`,
};

const tell = (news: string) => void process.stderr.write(`${news}\n`);

export async function tailSessions(pattern: string, flags: TailFlags): Promise<void> {
  const fault = sessionPattern.safeParse(pattern).error?.issues[0].message;
  if (fault) throw new Failure(`the pattern is "${pattern}": ${fault}`, EXIT.usage);

  await withClient(flags, {}, tell, async (client) => {
    const { alerts, json, last } = flags;
    const subscription = alerts
      ? client.subscribe(pattern, {
          alerts: "only",
          actions: flags.actions,
          resume: last ? await beforeLast(client, pattern, last) : {},
        })
      : client.subscribe(pattern, { last, flags: flags.flags });
    await subscription.ready;
    const matches = await client.list({ match: pattern, limit: 1 });
    const followed = alerts ? `the alerts of ${pattern}` : pattern;
    tell(matches.length > 0 ? `following ${followed}` : `no session matches ${pattern} yet; waiting`);
    for (const { session, until } of alerts ? await client.paused({ match: pattern }) : [])
      tell(`${session}: paused until ${new Date(until).toISOString()}`);
    let header = json ? "" : alerts ? EVENTS_HEADER : estimatesHeader(flags.flags);
    let left = flags.count ?? Number.POSITIVE_INFINITY;
    for await (const event of subscription) {
      if (event.type === "gap" || event.type === "event_gap" || event.type === "deleted") {
        tell(describe(event));
        continue;
      }
      const lines =
        event.type === "estimates"
          ? event.time.slice(0, left).map((_, at) => (json ? estimateJson : estimateRow)(event, at))
          : [json ? `${JSON.stringify(event)}\n` : eventRow(event)];
      await print(header + lines.join(""));
      header = "";
      left -= lines.length;
      if (left === 0) return;
    }
  });
}

/** Where to start each session so as to get its `last` events, after any older alerts that are still active. */
export async function beforeLast(
  client: Client,
  pattern: string,
  last: number,
): Promise<Record<string, Position>> {
  const positions = new Map<string, Position>();
  for (const { session } of await client.list({ match: pattern })) {
    const [first] = await client.events(session, { last, limit: 1 }).catch(noneIfDeleted);
    if (first) positions.set(session, { epoch: first.epoch, seq: 0, event: first.event - 1, pending: [] });
  }
  for (const { session, epoch, event } of await client.activeAlerts({ match: pattern })) {
    const position = positions.get(session);
    if (position?.epoch === epoch && event <= (position.event ?? 0)) position.pending?.push(event);
  }
  return Object.fromEntries(positions);
}

function noneIfDeleted(error: unknown): [] {
  if (error instanceof SteadylineError && error.code === "not_found") return [];
  throw error;
}

function describe(event: Gap | EventGap | Deleted): string {
  if (event.type === "deleted") return `${event.session}: deleted`;
  if (event.type === "gap")
    return `${event.session}: ${GAPS[event.reason]("estimates")}; going on at seq ${event.seq}`;
  const active = event.active.map(({ name }) => name).join(", ") || "none";
  return `${event.session}: ${GAPS[event.reason]("events")}; going on at event ${event.event}; active alerts: ${active}`;
}
