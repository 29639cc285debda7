import { isDeepStrictEqual } from "node:util";
import type { Definition } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";
import type { Append, Notes, SessionInfo } from "../store/store.js";

/** What sessions know of the rules that derive some of them from others. A change of rules gives a new one. */
export interface Formulas {
  /** The rules that have this session as an input. */
  reading(name: string): string[];
  /** Whether a rule makes the session with this name, or will with its first result. */
  makes(name: string): boolean;
  /** Hears each commit of a session that is an input, given the session as it is after it. */
  committed(info: SessionInfo, append: Append): void;
}

/**
 * Where each rule that reads a session starts in its logs: for a rule that is new to it, at their end. That is stored
 * with the session's next samples, so no kill can part the two. It gives `before` itself if nothing has changed.
 */
export function feedsOf(
  formulas: Formulas | undefined,
  info: SessionInfo,
  before: Notes["feeds"],
): Notes["feeds"] {
  const { name, seq, event } = info;
  const feeds = (formulas?.reading(name) ?? []).map(
    (rule) => before?.find((start) => start.rule === rule) ?? { rule, seq, event },
  );
  if (feeds.length === 0) return undefined;
  return feeds.length === before?.length && feeds.every((start, i) => start === before[i]) ? before : feeds;
}

export const takesNoPushes = (name: string): Refusal =>
  new Refusal(
    "conflict",
    `${name} is derived by a formula, and takes no pushes: push to its inputs, or use another name`,
  );

/** Nobody may open a session in a derived one's place, or give one a formula. `current` is its definition, if it exists. */
export function refusalToOpen(
  formulas: Formulas | undefined,
  name: string,
  current: Definition | undefined,
  wanted: Definition,
): Refusal | undefined {
  if (!current && formulas?.makes(name))
    return new Refusal(
      "conflict",
      `${name} is derived by a formula, and is made with its first result: use another name`,
    );
  if (!wanted.derived || isDeepStrictEqual(wanted.derived, current?.derived)) return undefined;
  return new Refusal(
    "invalid",
    "derived: only the server's setting derive sets a formula: leave this field out",
  );
}
