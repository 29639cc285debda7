import { expect, test } from "vitest";
import { SvgPlot } from "../../../src/cli/filter/plot.js";

function draw(count, valueAt, timeAt = (at) => at * 1000, origin = "unix") {
  const plot = new SvgPlot(origin);
  for (let at = 0; at < count; at++) plot.add(timeAt(at), valueAt(at), valueAt(at));
  return plot.svg("title", "method");
}

const levelPath = (svg) => /id="level" d="([^"]*)"/.exec(svg)[1];

test("a long series is drawn in bounded size, with its one spike", () => {
  const svg = draw(200_000, (at) => (at === 123_457 ? 100 : 0));
  expect(svg.length).toBeLessThan(200_000);
  expect(svg).toContain(">100</text>");
  expect(new Set(levelPath(svg).match(/(?<=V)[\d.]+/g)).size).toBe(2);
});

test("the line breaks at missing estimates and at a pause", () => {
  const svg = draw(
    30,
    (at) => (at === 10 ? Number.NaN : at),
    (at) => (at < 20 ? at : at + 100) * 1000,
  );
  expect(levelPath(svg).match(/M/g)).toHaveLength(3);
});

test.each(["unix", "midnight", "start"])(
  "a constant, single or missing series is drawn from the %s origin",
  (origin) => {
    for (const [count, value] of [
      [5, 1e20],
      [5, Number.MAX_VALUE],
      [1, 0],
      [5, Number.NaN],
    ]) {
      expect(draw(count, () => value, undefined, origin)).not.toMatch(/NaN|Infinity|undefined/);
    }
  },
);

test("no character that XML forbids reaches the file from a title or a method", () => {
  const notXml = /[^\t\n\r\u0020-\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/u;
  const plot = new SvgPlot("unix");
  plot.add(0, 1, 1);
  const units = Array.from({ length: 0x10000 }, (_, code) => String.fromCharCode(code));
  const forbidden = units.filter((unit) => notXml.test(unit));
  expect(forbidden).toContain("\uffff");
  // The last is cut in the middle of a surrogate pair.
  for (const text of [...forbidden, `${"a".repeat(119)}😀`]) expect(plot.svg(text, text)).not.toMatch(notXml);
  expect(plot.svg("SpO₂ 😀 ]]>", "")).toContain("<title>SpO₂ 😀 ]]&#62;</title>");
});

test("several levels get a panel each, on one scale", () => {
  const plot = new SvgPlot(undefined);
  for (let at = 0; at < 10_000; at++) plot.add(at, at % 100, 0, 99);
  const svg = plot.svg("title", "low", "high");
  const heights = (id) => new Set(new RegExp(`id="${id}" d="([^"]*)"`).exec(svg)[1].match(/(?<=V)[\d.]+/g));
  expect(svg).toMatch(/level \(low\).*level \(high\)/s);
  const [[low], [high]] = [heights("level"), heights("level-2")];
  expect([heights("level").size, heights("level-2").size]).toEqual([1, 1]);
  expect(Number(high)).toBeGreaterThan(Number(low));
  expect(heights("value-2")).toContain(high);
});

test("a limit is in view, and one raised sample among many is shaded", () => {
  const plot = new SvgPlot(undefined, [500]);
  for (let at = 0; at < 20_000; at++) {
    plot.add(at, 1, 1);
    if (at === 7 || at > 15_000) plot.shade();
  }
  const svg = plot.svg("title", "method");
  expect(svg).toContain(">500</text>");
  expect([svg.match(/class="limit"/g).length, svg.match(/class="raised"/g).length]).toEqual([1, 2]);
});
