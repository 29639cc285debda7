import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import * as dsp from "../../src/dsp/index.js";
import { STAGE_TYPES } from "../../src/dsp/stream/filter-types.js";
import { docExamples, expectShownResults, writeExamples } from "../support/doc-examples.js";

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));
const [library, filters] = ["library", "filters"].map((page) =>
  readFileSync(inProject(`docs/${page}.md`), "utf8"),
);
const examples = [library, filters].flatMap(docExamples);
const folder = mkdtempSync(join(tmpdir(), "steadyline-examples-"));
const run = (tool, ...args) =>
  spawnSync(inProject(`node_modules/.bin/${tool}`), args, { cwd: folder, encoding: "utf8" });

beforeAll(() => {
  writeExamples(examples, folder, {
    noEmit: true,
    paths: { "steadyline/dsp": [inProject("src/dsp/index.ts")] },
  });
});
afterAll(() => rmSync(folder, { recursive: true }));

test("the examples print what the docs show", () => {
  const { stdout, stderr, status } = run("tsx", "run.mts");
  expect(status, stderr).toBe(0);
  expectShownResults(examples, stdout);
});

test("the examples pass a strict type check, with no Node types", () => {
  const { stdout, status } = run("tsc", "-p", ".");
  expect(status, stdout).toBe(0);
});

test("every export has an example", () => {
  const imported = docExamples(library).flatMap(({ code }) =>
    code.match(/import \{([^}]*)\}/)[1].match(/\w+/g),
  );
  expect(Object.keys(dsp).filter((name) => !imported.includes(name))).toEqual([]);
});

test("every filter type has a row", () => {
  expect(STAGE_TYPES.filter((type) => !filters.includes(`| \`${type}\` |`))).toEqual([]);
});
