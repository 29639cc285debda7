import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { startClient } from "../client/rig.js";
import { startServer } from "../support/server.js";

const page = readFileSync(new URL("../../docs/derived.md", import.meta.url), "utf8");
const { derive } = parse(/```yaml\n([\s\S]*?)```/.exec(page)[1]);

const repeat = (value: number | null, count: number) => new Array(count).fill(value);

/** Sends each input a sample a second, and gives the result's values and its alerts' events by their second. */
async function cook(result: string, inputs: Record<string, (number | null)[]>) {
  const client = startClient(
    (await startServer({ rules: [{ match: "*", filter: { type: "none" } }], derive })).url,
  );
  const pushes = Object.entries(inputs).map(([name, values]) =>
    client.push(name, values, { startTime: 0, periodMs: 1000 }),
  );
  await Promise.all(pushes);
  const seconds = Math.max(...Object.values(inputs).map(({ length }) => length));
  await expect.poll(async () => (await client.history(result)).time.length).toBe(seconds);
  const events = await client.events(result, { after: 0 });
  return {
    values: (await client.history(result)).value,
    story: events.map(({ name, state, time }) => `${name} ${state} ${time / 1000}`),
  };
}

test("a heart rate of 180 raises no alert beside a pulse of 72, but does beside one of 180, or with none", async () => {
  const hr = [...repeat(72, 30), ...repeat(180, 40), ...repeat(72, 10)];
  const noise = await cook("bed.hr-checked", { "bed.hr": hr, "bed.pulse": repeat(72, 80) });
  expect(noise.story).toEqual(["disagree raised 60", "disagree cleared 70"]);
  for (const beside of [{ "bed.pulse": hr }, {}])
    expect((await cook("bed.hr-checked", { "bed.hr": hr, ...beside })).story[0]).toMatch(/^high raised/);
});

test("shock index", async () => {
  const { values, story } = await cook("bed.shock-index", {
    "bed.hr": repeat(96, 80),
    "bed.art.sys": [...repeat(120, 10), ...repeat(80, 70)],
  });
  expect([values[0], values[79], story]).toEqual([0.8, 1.2, ["high raised 70"]]);
});

test("low SpO2 and a high breathing rate must hold together for a minute", async () => {
  const { story } = await cook("bed.distress", {
    "bed.spo2": [...repeat(85, 150), ...repeat(97, 70)],
    "bed.rr": [...repeat(16, 70), ...repeat(30, 150)],
  });
  expect(story).toEqual(["distress raised 130", "distress cleared 150"]);
});

test("dew point", async () => {
  const { values } = await cook("attic.dew-point", {
    "attic.temperature": [20, 30, 0, -10],
    "attic.humidity": [50, 70, 100, 100],
  });
  for (const [i, celsius] of [9.3, 23.9, 0, -10].entries()) expect(values[i]).toBeCloseTo(celsius, 1);
});

test("three probes outvote one that is wrong, and two go on when it is dead", async () => {
  const { values } = await cook("tank.level", {
    "probe-1.cm": repeat(100, 62),
    "probe-2.cm": repeat(102, 62),
    "probe-3.cm": [999],
  });
  expect(values).toEqual([...repeat(102, 61), 101]);
});
