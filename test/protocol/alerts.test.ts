import { expect, test } from "vitest";
import { definition } from "../../src/protocol/definition.js";
import { parse } from "../../src/protocol/parse.js";

const read = (alerts) => parse(definition, { filter: { type: "none" }, alerts }, "body").alerts;
const high = { name: "high", above: 120 };

test.each([
  [[{ ...high, below: 50 }], /^alerts\[0\]\.below: .*50.*make two alerts$/],
  [[{ ...high, clearAt: 125 }], /^alerts\[0\]\.clearAt: .*125.*use 120 or less$/],
  [[high, { name: "high", below: 1 }], /^alerts\[1\]\.name: .*give each its own$/],
  [[{ name: "empty" }], /^alerts\[0\]\.above: .*give above, below, missing, quietMs or unchangedMs$/],
  [[{ ...high, for: 10 }], /^alerts\[0\]\.for: unknown field; those known are .*forMs/],
  [[{ ...high, severity: "fatal" }], /^alerts\[0\]\.severity: expected one of .*"critical"/],
  [[{ name: "quiet", quietMs: 0 }], /^alerts\[0\]\.quietMs: /],
  [Array.from({ length: 17 }, (_, i) => ({ ...high, name: `a${i}` })), /^alerts: expected at most 16/],
])("a bad rule is refused with its field and the remedy: %#", (alerts, message) => {
  expect(() => read(alerts)).toThrow(message);
});

test("good rules are kept as they were written", () => {
  const alerts = [
    { ...high, clearAt: 115, forMs: 15_000 },
    { name: "off", missing: true },
    { name: "quiet", quietMs: 1 },
  ];
  expect(read(alerts)).toEqual(alerts);
});
