import type { AlertEvent, SessionView } from "../../client/index.js";
import { matcher } from "../../client/names.js";
import { levelUnit } from "../format.js";
import { shownName } from "../names.js";

/** Without case and accents, and so that "spo2" is "SpO₂". */
const plain = (text: string) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

const wordsOf = (query: string) => query.split(/\s+/).filter(Boolean);

/** Each word must be somewhere in a session's name, label, unit or active alerts. One with a `*` must match one whole. */
export function searchFor(query: string, alerts: AlertEvent[]) {
  const tests = wordsOf(plain(query)).map((word) => matcher(word.includes("*") ? word : `*${word}*`));
  const raised = new Map<string, string[]>();
  for (const { session, name, severity } of alerts)
    raised.set(session, [...(raised.get(session) ?? []), name, severity]);
  return ({ session, definition, paused }: Pick<SessionView, "session"> & Partial<SessionView>): boolean => {
    if (tests.length === 0) return true;
    const own = [session, shownName(session), definition?.label ?? "", levelUnit(definition ?? {})];
    const texts = [...own, paused ? "paused" : "", ...(raised.get(session) ?? [])].map(plain);
    return tests.every((test) => texts.some(test));
  };
}

/** A pattern with which the server can search the names, if the query allows one. */
export const namePattern = (query: string): string | undefined =>
  /^[\w.:* -]+$/.test(query) ? `*${wordsOf(query).join("*")}*`.replace(/\*+/g, "*") : undefined;
