import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";

/** A `ts` block that imports from "steadyline/dsp". Each `console.log` in it is followed by `// → result`. */
export interface DocExample {
  title: string;
  code: string;
  shown: string[];
}

export function docExamples(markdown: string): DocExample[] {
  const examples: DocExample[] = [];
  let title = "";
  for (const [, heading, code] of markdown.matchAll(/^#+ (.+)$|^```ts\n([\s\S]*?)^```/gm)) {
    if (heading) title = heading;
    else if (code.includes('from "steadyline/dsp"')) {
      examples.push({ title, code, shown: [...code.matchAll(/\/\/ → (.+)/g)].map((match) => match[1]) });
    }
  }
  return examples;
}

/**
 * Writes the examples into `folder`, unchanged, with a strict `tsconfig.json` and `run.mts`, which runs them
 * all. `tsc -p folder` then checks their types and writes `run.mjs`, whose output is for `expectShownResults`.
 */
export function writeExamples(examples: DocExample[], folder: string, compilerOptions = {}) {
  for (const [i, { code }] of examples.entries()) writeFileSync(join(folder, `example-${i}.mts`), code);
  const imports = examples.map((_, i) => `printed.push([]);\nawait import("./example-${i}.mjs");`);
  writeFileSync(
    join(folder, "run.mts"),
    `const printed: string[][] = [];
const print = console.log;
const plain = (_: string, value: unknown) =>
  value instanceof Float64Array ? [...value] : typeof value === "number" ? String(value) : value;
console.log = (...values: unknown[]) => {
  printed[printed.length - 1].push(values.map((value) => JSON.stringify(value, plain)).join(" "));
};
${imports.join("\n")}
print(JSON.stringify(printed));
export {};
`,
  );
  const options = { strict: true, target: "es2023", module: "nodenext", types: [], ...compilerOptions };
  writeFileSync(
    join(folder, "tsconfig.json"),
    JSON.stringify({ compilerOptions: options, include: ["*.mts"] }),
  );
}

const tokens = (text: string) => text.match(/-?\d+(?:\.\d+)?(?:e[-+]?\d+)?|-?[A-Za-z]\w*|[[\]{}]/g) ?? [];

/** A shown decimal stands for whatever rounds to it; a shown whole number must be right to 1e-9. */
function asShown(printed: string, shown = "") {
  if (!/^-?\d/.test(shown)) return printed;
  const decimals = shown.split(".")[1]?.length;
  const tolerance = decimals ? 0.5 * 10 ** -decimals + 1e-12 : 1e-9;
  return Math.abs(Number(printed) - Number(shown)) <= tolerance ? shown : printed;
}

export function expectShownResults(examples: DocExample[], stdout: string) {
  const printed: string[][] = JSON.parse(stdout);
  for (const [i, { title, shown }] of examples.entries()) {
    const expected = shown.map(tokens);
    const actual = printed[i].map((line, j) =>
      tokens(line).map((token, k) => asShown(token, expected[j]?.[k])),
    );
    expect.soft(shown, `${title} shows a result`).not.toEqual([]);
    expect
      .soft(
        actual.map((line) => line.join(" ")),
        title,
      )
      .toEqual(expected.map((line) => line.join(" ")));
  }
}
