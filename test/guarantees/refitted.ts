import { expect } from "vitest";

const someNumber = (one) => (one === null ? null : expect.any(Number));

/**
 * What release 0.2.0 answered for a session, less what follows from its constants of the adaptive filter. All that it
 * stored must be the same, and each new sample must have a level just where that release gave one.
 * test/dsp/adaptive/release.test.ts checks that those levels are close to its own.
 */
export function allowingForRefit(answer) {
  if (answer.definition.filter.type !== "adaptive") return answer;
  const { next, eventLog, activeAfter: _, ...stored } = answer;
  const { level, slope } = next.estimates;
  const events = eventLog.events.filter(({ seq }) => seq <= answer.seq);
  return {
    ...stored,
    next: {
      ...next,
      estimates: { ...next.estimates, level: level.map(someNumber), slope: slope.map(someNumber) },
    },
    eventLog: { events: expect.arrayContaining(events) },
  };
}
