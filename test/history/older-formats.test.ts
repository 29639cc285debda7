import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { copyOf } from "../store/level/folders.js";
import { startServer } from "../support/server.js";
import { expectSteps, plainSteps, samplesOf } from "./plain-steps.js";

const [fromMs, toMs] = [0, 900_000];

test.each([1, 2])("format %i gives the same steps before and after it is summarised", async (format) => {
  const fixture = fileURLToPath(new URL(`../fixtures/format-${format}`, import.meta.url));
  const { answers } = JSON.parse(readFileSync(`${fixture}/answers.json`, "utf8"));
  const dataDir = copyOf(`${fixture}/data`);

  async function expectRecordedSteps({ call }, stepMs: number) {
    const { series } = (await call("GET", `/v1/history?from=${fromMs}&to=${toMs}&stepMs=${stepMs}`)).body;
    expect(series).toHaveLength(answers.length);
    for (const [i, { session, definition, history }] of answers.entries()) {
      const plain = plainSteps(samplesOf(history, definition), { fromMs, toMs, stepMs }, definition.wrap);
      expectSteps(series[i], { session, keptFrom: history.time[0] ?? null, ...plain }, definition.wrap);
    }
  }

  // The sweep summarises so short a session only when it trims it, and then no samples are left to answer from.
  const retention = { maxEstimates: 1, maxAgeDays: 1e5 };
  const first = await startServer({ dataDir, retention });
  for (const stepMs of [10_000, 60_000, 900_000]) await expectRecordedSteps(first, stepMs);
  for (const { session, history } of answers) {
    const { body } = await first.call("GET", `/v1/sessions/${session}/estimates?from=60000&to=120000`);
    const isIn = (_, i: number) => history.time[i] >= 60_000 && history.time[i] < 120_000;
    expect(body.level).toEqual(history.level.filter(isIn));
  }
  await first.service.engine.retention.run();
  await first.close();

  const second = await startServer({ dataDir, retention });
  expect((await second.call("GET", "/v1/sessions/t.rm/estimates?after=0")).body.time).toHaveLength(1);
  for (const stepMs of [60_000, 900_000]) await expectRecordedSteps(second, stepMs);
});
