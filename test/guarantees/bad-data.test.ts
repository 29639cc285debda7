import fc from "fast-check";
import { expect, test } from "vitest";
import { none, startNodes } from "../sessions/rig.js";

const DAY_MS = 86_400_000;
const [SOUND, FIRST_LOW, STEP_MS] = [40, 8, 1000];

const badSample = fc.oneof(
  fc.record({ kind: fc.constant("missing") }),
  fc.record({
    kind: fc.constant("late"),
    byMs: fc.oneof(fc.integer({ min: 1, max: 5000 }), fc.integer({ min: 1, max: 400 * DAY_MS })),
    value: fc.option(fc.double({ noNaN: true, noDefaultInfinity: true })),
  }),
  fc.record({ kind: fc.constant("repeat"), back: fc.nat(SOUND) }),
  fc.record({
    kind: fc.constant("future"),
    byMs: fc.oneof(fc.integer({ min: 1, max: 5000 }), fc.integer({ min: 1, max: 400 * DAY_MS })),
  }),
);
/** For each sound sample, the bad ones that follow it, and whether the node restarts then. */
const disturbances = fc.array(
  fc.record({ bad: fc.array(badSample, { maxLength: 3 }), restarts: fc.nat(9).map((n) => n === 5) }),
  { minLength: SOUND, maxLength: SOUND },
);

test("bad data never hides an alert: it is raised in time, and not cleared", async () => {
  let runs = 0;
  const { node, clock, events } = startNodes();
  clock.ms = 1.79e12;
  const property = fc.asyncProperty(
    disturbances,
    fc.nat(20_000),
    fc.nat(5000),
    async (after, forMs, clearForMs) => {
      const name = `s${runs++}`;
      let here = node();
      const alerts = [{ name: "low", below: 90, forMs, clearForMs }];
      await here.sessions.open(name, { filter: none, checkTimes: true, alerts });
      const push = (value, timeMs: number) => here.push(name, [value], { times: [timeMs] });
      const sound = [];
      for (const [i, { bad, restarts }] of after.entries()) {
        const [value, timeMs] = [i < FIRST_LOW ? 97 : 78, clock.ms];
        sound.push({ value, timeMs, seq: (await push(value, timeMs)).seq });
        for (const { kind, byMs, back, value: other } of bad) {
          clock.ms += STEP_MS / 4;
          const repeated = sound[Math.max(0, i - back)];
          if (kind === "missing") await push(null, clock.ms);
          else if (kind === "late") await push(other, timeMs - byMs);
          else if (kind === "repeat") await push(repeated.value, repeated.timeMs);
          else await push(value, clock.ms + byMs);
        }
        clock.ms = timeMs + STEP_MS;
        if (restarts) here = node();
      }
      const dueMs = sound[FIRST_LOW].timeMs + forMs;
      const [raised, ...others] = await events(name);
      expect(others).toEqual([]);
      expect(raised.seq).toBeLessThanOrEqual(sound.find(({ timeMs }) => timeMs >= dueMs).seq);
      expect(raised.seq).toBeGreaterThan(sound.findLast(({ timeMs }) => timeMs < dueMs).seq);
    },
  );
  await fc.assert(property, { numRuns: 100 });
});
