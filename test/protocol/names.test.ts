import fc from "fast-check";
import { expect, test } from "vitest";
import { matcher } from "../../src/protocol/name-parts.js";

test("a pattern matches what its regular expression matches", () => {
  const text = (...letters: string[]) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
  const property = fc.property(text("a", "b", ".", "*", "*"), text("a", "b", "."), (pattern, name) => {
    const expression = new RegExp(`^${pattern.replaceAll(".", "\\.").replaceAll("*", ".*")}$`);
    expect(matcher(pattern)(name)).toBe(expression.test(name));
  });
  fc.assert(property, { numRuns: 3000 });
});

test("a pattern of many stars does not backtrack", () => {
  expect(matcher(`${"*a".repeat(60)}*b`)("a".repeat(128))).toBe(false);
});
