import { counted } from "../../inputs/files/file-error.js";
import type { IntakeCause, IntakeView, WayIn } from "../../protocol/intake.js";
import { tell, withClient } from "../common/connect.js";
import { print } from "../common/csv-output.js";
import type { StatusFlags } from "./flags.js";

const UNITS: [name: string, ms: number][] = [
  ["d", 86_400_000],
  ["h", 3_600_000],
  ["min", 60_000],
];

function ago(ms: number): string {
  const [unit, unitMs] = UNITS.find(([, each]) => ms >= 2 * each) ?? ["s", 1000];
  return `${Math.max(0, Math.floor(ms / unitMs))} ${unit} ago`;
}

/** Senders choose topics and keys, which must not steer the terminal. */
const printable = (line: string) => line.replace(/[\p{Cc}\p{Cf}]/gu, "?");

function stateOf({ kind, address, connected }: WayIn): string {
  if (connected === undefined) return "";
  return `${connected ? "connected" : kind === "hl7" ? "no connection" : "NOT CONNECTED"} (${address})`;
}

function table(ways: WayIn[], nowMs: number): string[] {
  const rows = [
    ["way in", "last taken", "samples", "left out", "link"],
    ...ways.map((way) => [
      way.name,
      way.lastTakenMs === undefined ? "never" : ago(nowMs - way.lastTakenMs),
      way.taken.toLocaleString("en-US"),
      way.leftOut.toLocaleString("en-US"),
      stateOf(way),
    ]),
  ];
  const pad = (cell: string, i: number) =>
    cell[i === 2 || i === 3 ? "padStart" : "padEnd"](Math.max(...rows.map((row) => row[i].length)));
  return rows.map((row) => row.map(pad).join("  ").trimEnd());
}

function causeLines(cause: IntakeCause, nowMs: number): string[] {
  const { isFault, message, count, lastMs } = cause;
  const places = (["topic", "peer", "device", "session", "field"] as const).flatMap((key) => {
    const place = cause[key];
    // Most messages name their session or start with their field.
    const isNamed = key === "field" ? message.startsWith(`${place} `) : message.includes(` ${place}:`);
    return place && !isNamed ? `${key} ${place}` : [];
  });
  const facts = [...places, counted(count, "time"), `last ${ago(nowMs - lastMs)}`];
  return [`  ${isFault ? "fault" : "note "}  ${message}`, `         ${facts.join(", ")}`];
}

function section({ name, causes, moreCauses }: WayIn, nowMs: number): string[] {
  if (causes.length + moreCauses === 0) return [];
  const more = `  ${moreCauses} more, older or outside this token's sessions: steadyline status TEXT searches`;
  return [
    "",
    name,
    ...causes.flatMap((cause) => causeLines(cause, nowMs)),
    ...(moreCauses > 0 ? [more] : []),
  ];
}

/** What never reaches the server leaves no cause, so this says where to look. */
function unheard({ kind, topics, connected, taken, leftOut }: WayIn): string[] {
  if (kind !== "mqtt" || !connected || !topics) return [];
  if (topics.length === 0) return ["mqtt reads no topics: to take readings, set mqtt.topics."];
  const heard = taken + leftOut === 0 ? "has had no message on" : "hears only";
  return [
    `mqtt ${heard} ${topics.join(", ")}. For a sensor on another topic, add that to mqtt.topics;`,
    "mosquitto_sub -v -t '#' shows what the broker gets.",
  ];
}

function statusText({ sinceMs, nowMs, ways }: IntakeView, about: string | undefined): string {
  const isFound = about === undefined || ways.some(({ causes }) => causes.length > 0);
  const lines = [
    `Since this node started, ${ago(nowMs - sinceMs)}:`,
    "",
    ...table(ways, nowMs),
    ...ways.flatMap((way) => section(way, nowMs)),
    "",
    ...(isFound ? [] : [`No cause mentions ${about}.`]),
    "A sender with no session and no cause has not reached this node: check its address and port.",
    ...ways.flatMap(unheard),
  ];
  return `${lines.map(printable).join("\n")}\n`;
}

export function printStatus(about: string | undefined, flags: StatusFlags): Promise<void> {
  return withClient(flags, {}, tell, async (client) => {
    const view = await client.intake({ about });
    await print(flags.json ? `${JSON.stringify(view, null, 2)}\n` : statusText(view, about));
  });
}
