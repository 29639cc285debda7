import { fileURLToPath } from "node:url";
import { runInNewContext } from "node:vm";
import { build } from "vite";
import { expect, test } from "vitest";
import { expectClose } from "../support/close-to.js";

test("the entry bundles for a browser, with one dependency, and runs without Node's globals", async () => {
  const entry = fileURLToPath(new URL("../../src/dsp/index.ts", import.meta.url));
  const [{ output }] = await build({
    configFile: false,
    logLevel: "silent",
    build: { write: false, lib: { entry, name: "dsp", formats: ["iife"] } },
  });
  const packages = output[0].moduleIds.flatMap((id) => id.match(/node_modules\/([^/]+)/)?.[1] ?? []);
  expect(new Set(packages)).toEqual(new Set(["fft.js"]));

  const program = `${output[0].code};
    const line = Array.from({ length: 100 }, (_, i) => 2 * i);
    [dsp.rmFilter(line, { width: 5 }).slope[50], dsp.filtfilt(dsp.fir1(8, 0.2), line)[50]]`;
  expectClose(runInNewContext(program, { atob }), [2, 100]);
});
