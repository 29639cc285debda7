import { expect, test } from "vitest";
import { parseSettings } from "../../src/server/settings.js";

const index = { session: "*.index", inputs: { hr: "*.hr", sys: "*.sys" }, formula: "hr / sys" };
const copy = (session: string, x: string) => ({ session, inputs: { x }, formula: "x" });

test.each([
  [
    [index, { ...copy("y", "x"), formula: "x + z" }],
    /derive\[1\]\.formula: "z" at character 5.*add it to inputs/,
  ],
  [[{ ...index, formula: "ratio(hr, sys)" }], /derive\[0\]\.formula: "ratio" at character 1.*abs, sqrt/],
  [[copy("*.out", "probe")], /derive\[0\]\.session: \*\.out has a \* that no input has/],
  [[copy("out", "*.probe")], /derive\[0\]\.inputs\.x: .*session has none/],
  [[copy("*.*.out", "*.probe")], /derive\[0\]\.session: .*one \*/],
  [[{ ...index, on: ["pulse"] }], /derive\[0\]\.on: pulse.*hr, sys/],
  [[{ ...index, inputs: {} }], /derive\[0\]\.inputs/],
  [[{ ...index, inputs: { "heart-rate": "*.hr" } }], /derive\[0\]\.inputs\.heart-rate: .*letters/],
  [[{ ...index, inputs: { null: "*.hr" } }], /derive\[0\]\.inputs\.null/],
  [[{ ...index, filter: { type: "rm", width: 1e6 } }], /derive\[0\]\.filter/],
  [[index, index], /derive\[1\]\.session: an earlier rule/],
  [[copy("a", "a")], /derive\[0\]\.inputs: .*circle.*a reads a/],
  [
    [index, copy("*.sys", "*.map"), copy("bed-1.map", "bed-1.index")],
    /circle.*\*\.index reads \*\.sys reads bed-1\.map reads \*\.index/,
  ],
  [[copy("*.clean.hr", "*.hr")], /circle/],
  [[copy("a.*", "b.*"), copy("b*.y", "a*.y")], /circle/],
])("a faulty rule is refused by its place (%#)", (derive, message) => {
  expect(() => parseSettings({ derive })).toThrow(message);
});

test("rules may build on each other in any order, and have defaults", () => {
  const both = { session: "*.both", inputs: { a: "*.twice", b: "*.index" }, formula: "a + b" };
  const { derive } = parseSettings({ derive: [both, copy("*.twice", "*.index"), index] });
  expect(derive[2]).toMatchObject({ filter: { type: "none" }, maxAgeMs: 60_000, waitMs: 500 });
});

test("every faulty rule is named", () => {
  expect(() => parseSettings({ derive: [copy("*.a", "x"), index, copy("*.b", "x")] })).toThrow(
    expect.objectContaining({
      faults: [expect.stringContaining("derive[0]"), expect.stringContaining("derive[2]")],
    }),
  );
});
