import type { ActionEvent, AlertEvent, Definition, HistoryEvent, ResetEvent } from "../../client/index.js";
import { limitOf, sameAlert } from "../../dsp/alerts/rule.js";
import { describeActor, describeRule, unitOf } from "../alerts/words.js";
import { describeFilter, formatLength, formatNumber, formatShort, SECOND } from "../format.js";
import type { IconName } from "../icons.js";
import { labelOf } from "../names.js";
import { changedFields } from "./changes.js";

export const RESET_WORDS: Record<ResetEvent["reason"], string> = {
  request: "Reset",
  patient: "New patient",
  discharge: "Discharged",
  unit: "New unit",
};

const CLEARED_BY: Record<NonNullable<AlertEvent["reason"]>, string> = {
  changed: "cleared by a change",
  reset: "cleared by the reset",
  paused: "cleared by the pause",
  deleted: "cleared by the deletion",
};

/** An event, with what is needed to tell of it. */
export interface Entry {
  event: HistoryEvent;
  /** The one that held when it happened, if that is known. */
  definition: Definition | undefined;
  /** For an alert's clearing, its raising. */
  raised?: AlertEvent;
  /** For a change of the definition, the new one. */
  after?: Definition;
  /** Where it stands for the same event in several sessions. */
  sessions?: Set<string>;
}

export interface Words {
  icon: IconName;
  subject: string;
  rest: string;
}

/** The number that an event's rule was judging, and the limit that it had then. */
function measureOf(event: AlertEvent, definition: Definition | undefined): string {
  const rule = definition?.alerts?.find(({ name }) => name === event.name);
  const limit = rule && limitOf(rule);
  const measure = event[rule?.of ?? "level"];
  if (!definition || limit === undefined || measure === null) return "";
  const number = `${formatNumber(measure)} ${unitOf(rule?.of ?? "level", definition)}`.trim();
  return ` at ${number} (limit\u00a0${formatShort(limit, 12)})`;
}

function describeChange(
  event: ActionEvent,
  before?: Definition,
  after?: Definition,
): [subject: string, rest: string] {
  const fields = changedFields(event);
  if (!before || !after) return ["Settings", `changed (${fields.join(", ")})`];
  if (fields.includes("filter")) return ["Filter", `changed to “${describeFilter(after)}”`];
  const [had, has] = [before.alerts ?? [], after.alerts ?? []];
  const set = has.filter((rule) => !had.some((old) => sameAlert(old, rule)));
  const removed = had.filter(({ name }) => !has.some((rule) => rule.name === name));
  if (fields.length > 1 || set.length + removed.length !== 1)
    return ["Settings", `changed (${fields.join(", ")})`];
  return set.length > 0
    ? [set[0].name, `set to “${describeRule(set[0], after)}”`]
    : [removed[0].name, "removed"];
}

function actionWords(event: ActionEvent, { definition, after }: Entry): Words {
  const actor = describeActor(event);
  if (event.action === "acknowledge")
    return { icon: "seen", subject: event.name ?? "", rest: `acknowledged${actor}` };
  if (event.action === "discharge") return { icon: "leave", subject: "Discharged", rest: actor.trim() };
  if (event.action === "retune") {
    const [subject, rest] = describeChange(event, definition, after);
    return { icon: "edit", subject, rest: rest + actor };
  }
  const forMs = SECOND * Math.round(((event.until ?? 0) - event.time) / SECOND);
  if (forMs <= 0) return { icon: "play", subject: "Alerts", rest: `resumed${actor}` };
  return { icon: "pause", subject: "Alerts", rest: `paused for ${formatLength(forMs)}${actor}` };
}

/** The session that an entry is of, or how many. */
export const whoseOf = ({ event: { session }, definition, sessions }: Entry) =>
  sessions && sessions.size > 1 ? `${sessions.size} sessions` : labelOf({ session, definition });

export function wordsOf(entry: Entry): Words {
  const { event, definition, raised } = entry;
  if (event.type === "action") return actionWords(event, entry);
  if (event.type === "reset") return { icon: "reset", subject: RESET_WORDS[event.reason], rest: "" };
  const subject = event.name;
  if (event.state === "raised")
    return { icon: event.severity, subject, rest: `raised${measureOf(event, definition)}` };
  if (event.reason) return { icon: "check", subject, rest: CLEARED_BY[event.reason] };
  const lastedMs = raised ? event.time - raised.time : -1;
  return {
    icon: "check",
    subject,
    rest: lastedMs < 0 ? "cleared" : `cleared after ${formatLength(lastedMs)}`,
  };
}
