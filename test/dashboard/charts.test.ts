import { expect, test } from "vitest";
import { count, startClient } from "../client/rig.js";
import { describeWith } from "../support/programs.js";
import { startServer } from "../support/server.js";
import { useBrowser } from "./browser.js";

const START = Date.UTC(2020, 0, 1);
const EACH_SECOND = { periodMs: 1000, startTime: START };
const rules = [{ match: "*", filter: { type: "rm", width: 5 } }];

describeWith(["chromium"], "a session's charts", () => {
  const visit = useBrowser();

  async function start(settings = {}) {
    const { url } = await startServer({ rules, ...settings });
    const open = (path: string, options = {}) => visit(`${url}/#/sessions/${path}`, options);
    return { url, open, client: startClient(url) };
  }

  test("have right, distinct and unclipped labels for values of any size", async () => {
    const { url, open, client } = await start();
    const sizes = [
      [1_013_250, 2000],
      [2.5e-6, 1e-7],
      [-0.00022, 1e-5],
      [6e23, 1e20],
      [1e-40, 1e-41],
    ];
    for (const [i, [middle, swing]] of sizes.entries())
      await client.push(
        `s${i}`,
        count(30 + i).map((n) => middle + swing * Math.sin(n / 3)),
        EACH_SECOND,
      );
    const page = await open("s0");
    for (const [i, [middle, swing]] of sizes.entries()) {
      await page.goto(`${url}/#/sessions/s${i}`);
      await page.chartSays().toContain(`${30 + i} samples`);
      const labels = await page.drawn(".upper", "right");
      const values = labels.map(({ text }) => Number(text.replaceAll("−", "-").replaceAll(",", "")));
      expect(new Set(values).size).toBe(Math.max(3, labels.length));
      for (const value of values) expect(Math.abs(value - middle)).toBeLessThan(2 * swing);
      for (const { left } of [...labels, ...(await page.drawn(".lower", "right"))])
        expect(left).toBeGreaterThan(0);
    }
  });

  test("have a time axis though a few times run backwards, and give odd samples shapes of their own", async () => {
    const { open, client } = await start();
    const times = [...count(50), 45, ...count(10, 46)].map((s) => START + s * 1000);
    await client.push("back", count(61), { times });
    const page = await open("back");
    await page.chartSays().toMatch(/ 5 late samples$/);
    expect((await page.drawn(".lower", "center"))[1].text).toMatch(/^00:00:\d\d$/);

    client.open("odd", {
      filter: { type: "adaptive", maxBurst: 2 },
      checkTimes: true,
      hold: { everyMs: 1000, forMs: 3000 },
    });
    const values = count(40).map((i) => (i === 30 ? 200 : 70 + Math.sin(i)));
    const lastMs = Date.now();
    await client.push("odd", [...values, 60, 70], {
      times: [...count(40), 20.5, 44].map((s) => lastMs + (s - 44) * 1000),
    });
    const other = await open("odd");
    const outliers = (await client.history("odd", { flags: true })).flag.filter((flag) => flag === "outlier");
    await other
      .chartSays()
      .toMatch(RegExp(` ${outliers.length} outliers?, \\d held samples, 1 late sample$`));
    await other.says(".legend .key:has(svg)").toBe("Outlier | Held | Late or out of order");
  });

  test("give the slope by the pace that the samples had at the time, whatever the filter expects", async () => {
    const { open, client } = await start();
    client.open("a", { filter: { type: "fir1", order: 2, cutoff: 10, sampleRateHz: 100 } });
    // One unit a second throughout, sampled every 10 s and then every second.
    const seconds = [...count(60).map((i) => 10 * i), ...count(300, 601)];
    await client.push("a", seconds, { times: seconds.map((s) => START + s * 1000) });
    const page = await open("a?span=1800000");
    await page.chartSays().toContain("360 samples");
    for (const fraction of [0.3, 0.9]) {
      await page.pointAt(fraction);
      await page.says(".plot + .legend").toBe("Slope 60.00 per min");
    }
    await page.says(".warnings").toContain("designed for 100 Hz");
  });

  test("reach all that is kept, and say where it starts", async () => {
    const { open, client } = await start();
    for (const block of count(5, 0))
      await client.push("a", count(10_000, block * 10_000), {
        periodMs: 1000,
        startTime: START + block * 1e7,
      });
    const page = await open("a?span=21600000");
    await page.says(".start").toBe("There are older samples: choose Earlier.");
    await page.button("Zoom out").click();
    await page.chartSays().toMatch(/^Chart of 40,\d+ samples/);
    await page.button("Go live").click();
    await page.getByLabel("Span").selectOption("Last 1 min");
    await page.button("To the start").click();
    await page.says(".start").toBe("The history starts here.");
    await page.locator(".charts").focus();
    for (const _ of count(10)) await page.keyboard.press("Shift+ArrowLeft");
    await page.says(".legend:first-child").toMatch(/^Samples 0.0 .* 00:00:00$/);
  });

  test("keep a waveform's time labels apart on a phone, where two fingers zoom", async () => {
    const { open, client } = await start();
    await client.push(
      "ecg",
      count(3000).map((i) => Math.sin(i / 40)),
      { periodMs: 2, startTime: START },
    );
    const page = await open("ecg?span=2000", { viewport: { width: 390, height: 800 }, hasTouch: true });
    await page.chartSays().toContain("1,002 samples");
    const { x, y, width } = await page.locator(".plot.upper .u-over").boundingBox();
    const screen = await page.context().newCDPSession(page);
    const touch = (type: string, ...places: number[]) =>
      screen.send("Input.dispatchTouchEvent", {
        type,
        touchPoints: places.map((at, id) => ({ id, x: x + at * width, y: y + 50 })),
      });
    await touch("touchStart", 0.4, 0.6);
    await touch("touchMove", 0.3, 0.7);
    await touch("touchMove", 0.1, 0.9);
    await touch("touchEnd");
    await page.chartSays().toMatch(/^Chart of 25\d samples/);
    const labels = await page.drawn(".lower", "center");
    expect(labels.length).toBeGreaterThan(1);
    for (const [i, { left }] of labels.entries())
      expect(left).toBeGreaterThan((labels[i - 1]?.right ?? 0) + 12);
  });
});
