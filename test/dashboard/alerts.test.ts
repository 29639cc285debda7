import { expect, test } from "vitest";
import { startClient } from "../client/rig.js";
import { describeWith } from "../support/programs.js";
import { startServer } from "../support/server.js";
import { tile, useBrowser } from "./browser.js";

const filter = { type: "median", width: 3 };
const FAST = { name: "fast", above: 120, severity: "critical" };
const heartRate = { filter, label: "Heart rate", unit: "bpm" };
const PAGE = "/#/sessions/bed-1.hr";
const run = (length: number, value: number) => Array(length).fill(value);

/** 100 s of a heart rate that has one spike, and is then high for 20 s and again for 4 s. */
async function startHeart(definition = {}, settings = {}, options = {}) {
  const server = await startServer(settings);
  const client = startClient(server.url, options);
  client.open("bed-1.hr", { ...heartRate, ...definition });
  const values = [
    ...run(20, 80),
    150,
    ...run(19, 80),
    ...run(20, 130),
    ...run(20, 80),
    ...run(4, 130),
    ...run(16, 80),
  ];
  await client.push("bed-1.hr", values, { periodMs: 1000 });
  return { server, client, stored: async () => (await client.inspect("bed-1.hr")).definition };
}

/** The stretches that the top edge of the chart shows in the colour of a critical alert. Lengths are scaled to a sum of 24. */
function criticalBars() {
  const canvas = document.querySelector(".plot.upper canvas");
  const { data } = canvas.getContext("2d").getImageData(0, 9, canvas.width, 1);
  const isRed = (x) => data[4 * x + 3] > 200 && data[4 * x] > 180 && data[4 * x + 1] < 40;
  const row = Array.from({ length: canvas.width }, (_, x) => (isRed(x) ? "#" : " ")).join("");
  const lengths = row.match(/#+/g).map((bar) => bar.length);
  return lengths.map((length) => Math.round((24 * length) / lengths.reduce((a, b) => a + b)));
}

describeWith(["chromium"], "alerts on the dashboard", () => {
  const visit = useBrowser();

  test("come first in the overview, the most severe on top, and are counted in the title", async () => {
    const server = await startServer();
    const client = startClient(server.url);
    client.open("bed-1.hr", { ...heartRate, alerts: [FAST] });
    client.open("fridge.t", { filter, alerts: [{ name: "warm", above: 8 }] });
    await client.push("fridge.t", 9, { times: [Date.now() - 7_300_000] });
    const page = await visit(server.url, { viewport: { width: 340, height: 700 } });
    await page.says(".active a").toBe("Warning fridge t warm Level above 8 2 h ago");
    await client.push("bed-1.hr", 130);
    await page
      .says(".active a")
      .toMatch(/^Critical bed-1 Heart rate fast Level above 120 bpm \d+ s ago \| Warning/);
    await page.says(`${tile("bed-1.hr")} .severity`).toBe("fast");
    expect(await page.title()).toBe("(2) Critical · Steadyline");
    const layout = () => [document.querySelector("main > *").className, document.documentElement.scrollWidth];
    expect(await page.evaluate(layout)).toEqual(["active", 340]);

    await page.getByRole("searchbox").fill("heart");
    await page.says(".active :is(.head .hint, .what b)").toBe("1 of 2 fit the search | fast");
    await page.locator(".active a").click();
    await expect.poll(() => page.title()).toBe("(2) Critical · Heart rate · bed-1.hr · Steadyline");
    await client.delete("fridge.t");
    await page.getByRole("link", { name: "1 active alert" }).click();
    await server.close();
    await page.says(".active .problem").toBe("This list may be out of date: the page is not connected.");
    expect(await page.title()).toBe("Not connected · Steadyline");
    expect(await page.evaluate(layout)).toEqual(["active", 340]);
  });

  test("leave the overview when they clear, and many or long ones do not fill it", async () => {
    const { url } = await startServer({ rules: [{ match: "*", filter, alerts: [FAST] }] });
    const client = startClient(url);
    const names = [..."abcdefgh"].map((bed) => `${bed.repeat(100)}.hr`);
    await Promise.all(names.map((name) => client.push(name, 130)));
    const page = await visit(url, { viewport: { width: 800, height: 700 } });
    await page.button("Show all 8").click();
    expect((await page.locator(".active li").first().boundingBox()).height).toBeLessThan(120);
    expect(await page.locator(".active li").count()).toBe(8);
    await Promise.all(names.map((name) => client.push(name, [80, 80])));
    await expect.poll(() => page.title()).toBe("Steadyline");
    expect(await page.locator(".active:visible, .alert-count:visible, .tile[data-severity]").count()).toBe(0);
  });

  test("are drawn on the chart beside their events, with resets", async () => {
    const { server, client } = await startHeart({ alerts: [FAST] });
    const page = await visit(server.url + PAGE);
    await page.chartSays().toBe("Chart of 100 samples, 100 levels, 1 limit, 2 alerts");
    await page
      .says(".events span")
      .toBe(
        "fast cleared after 4 s | fast raised at 130 bpm (limit 120) | fast cleared after 20 s | fast raised at 130 bpm (limit 120)",
      );
    await client.push("bed-1.hr", [140, 140], { times: [Date.now(), Date.now() + 1] });
    await page.says(".rules li").toMatch(/^fast Raised for \d+ s Critical · Level above 120 bpm$/);

    await page.button("Reset…").click();
    await page.button("Reset").click();
    await page.says(".events li:nth-child(-n + 2) span").toBe("Reset | fast cleared by the reset");
    await page.says(".rules li, .note").toBe("Reset | fast Critical · Level above 120 bpm");
    await page.chartSays().toMatch(/ 3 alerts, 1 reset$/);

    await page.getByLabel("Span").selectOption("Last 10 s");
    await page.chartSays().toMatch(/ 1 alert, 1 reset$/);
    await page.locator(".events button").last().click();
    await page.chartSays().toMatch(/ 1 limit, 1 alert$/);
    await page.says(".live").toBe("Go live");
  });

  test("are tried on the history as they are typed, and then added, changed and removed", async () => {
    const { server, stored } = await startHeart({ missingValues: [0] });
    const page = await visit(server.url + PAGE);
    const before = await stored();
    await page.button("Add alert").click();
    await page.getByLabel("Limit (bpm)").fill("120");
    await page
      .says(".outcome")
      .toBe(
        "In the 1 min on this page, it would have been raised 2 times, for 24 s in all. Without the filter: 3 times.",
      );
    await page.getByLabel("For (s)").fill("5");
    await page.chartSays().toMatch(/ 1 limit, 1 trial alert$/);
    await page.getByLabel("Clears at").fill("125");
    await page.says(".editor .problem").toMatch(/^“Clears at” is 125, but .* use 120 or less$/);
    await page.button("Save").click();
    expect(await stored()).toEqual(before);

    await page.getByLabel("Clears at").fill("115");
    await page.button("Save").click();
    await page.says(".rules li").toBe("above-120 Warning · Level above 120 bpm for 5 s");
    const rule = { name: "above-120", above: 120, clearAt: 115, forMs: 5000, severity: "warning" };
    expect(await stored()).toEqual({ ...before, alerts: [rule] });

    await page.button("Change above-120").click();
    await page.getByLabel("When").selectOption("Nothing comes");
    await page.getByLabel("For (s)").fill("600");
    await page.getByLabel("Name").fill("quiet");
    await page.button("Save").click();
    await page.says(".rules li").toBe("quiet Warning · Nothing comes for 10 min");
    await page.button("Change quiet").click();
    await page.button("Remove").click();
    await expect.poll(async () => (await stored()).alerts ?? []).toEqual([]);
  });

  test("are tried without the late samples, which the page warns of, and also on a value that stays the same", async () => {
    const { server, client, stored } = await startHeart({ checkTimes: true, filter: { type: "none" } });
    await client.push("bed-1.hr", run(5, 200), { startTime: 0, periodMs: 1000 });
    const page = await visit(server.url + PAGE);
    await page.says(".warnings").toMatch(/^The last 5 samples .* late/);
    await page.button("Add alert").click();
    await page.getByLabel("Limit (bpm)").fill("160");
    await page.says(".outcome").toMatch(/never have been raised/);
    await page.getByLabel("When").selectOption("The value stays the same");
    await page.getByLabel("For (s)").fill("17");
    await page.says(".outcome").toMatch(/raised 4 times/);
    await page.button("Save").click();
    await expect.poll(async () => (await stored()).alerts).toMatchObject([{ unchangedMs: 17_000 }]);
  });

  test("are tried on the filter that is on the chart", async () => {
    const page = await visit((await startHeart()).server.url + PAGE);
    await page.button("Add alert").click();
    await page.getByLabel("Limit (bpm)").fill("120");
    await page.says(".outcome").toMatch(/it would have been raised 2 times/);
    await page.button("Running median").click();
    await page.getByLabel("Width").fill("11");
    await page
      .says(".outcome")
      .toMatch(/with the filter being tried it would have been raised once, for 20 s/);
  });

  test("are not saved over a change that someone else made meanwhile, unless that is asked for again", async () => {
    const { server, client, stored } = await startHeart({ alerts: [FAST] });
    const page = await visit(server.url + PAGE);
    await page.button("Change fast").click();
    await page.getByLabel("Limit (bpm)").fill("125");
    const theirs = [
      { ...FAST, above: 150 },
      { name: "slow", below: 40 },
    ];
    await client.retune("bed-1.hr", { ...heartRate, alerts: theirs });
    await page.button("Save").click();
    await page.says(".editor .problem").toMatch(/^Not saved. Someone else .* above 150 bpm/);
    expect((await stored()).alerts).toEqual(theirs);
    await page.button("Save").click();
    await expect.poll(async () => (await stored()).alerts).toEqual([{ ...FAST, above: 125 }, theirs[1]]);
  });

  test("have their age by the server's clock, and leave the title when the token is forgotten", async () => {
    const { server, client } = await startHeart(
      { alerts: [FAST] },
      { tokens: [{ token: "t", role: "write" }] },
      { token: "t" },
    );
    await client.push("bed-1.hr", [140, 140]);
    const page = await visit(server.url);
    await page.signIn("t");
    await page.says(".active .age").toMatch(/^\d+ s ago$/);
    await page.evaluate(() => {
      const { now } = Date;
      Date.now = () => now() + 7_200_000;
    });
    await page.locator(".active a").click();
    await page.says(".rules .state").toMatch(/^Raised for \d+ s$/);
    await page.button("Forget the token").click();
    await expect.poll(() => page.title()).toBe("Steadyline");
  });

  test("can be tried with a token that only reads, but not saved", async () => {
    const tokens = ["read", "write"].map((role) => ({ token: role, role }));
    const { server } = await startHeart({}, { tokens }, { token: "write" });
    const page = await visit(server.url + PAGE);
    await page.signIn("read");
    await page.button("Add alert").click();
    await page.getByLabel("Limit (bpm)").fill("140");
    await page.says(".outcome").toMatch(/never have been raised. Without the filter: once.$/);
    await page
      .says(".editor :is(.hint, button), .toolbar .last")
      .toBe("Download CSV | Saving it takes an admin token. | Cancel");
  });

  test("show the most severe on top, and stay with the other options when a filter is applied and when that is undone", async () => {
    const { server, stored } = await startHeart({
      alerts: [FAST, { name: "mild", above: 100, forMs: 2000, severity: "info" }],
      wrap: 360,
      range: [0, 360],
      resetAfterMs: 9000,
    });
    const page = await visit(server.url + PAGE);
    const before = await stored();
    // The milder alert is raised later, and must not be painted over the critical one.
    await page.chartSays().toMatch(/ 4 alerts$/);
    expect(await page.evaluate(criticalBars)).toEqual([20, 4]);
    await page.button("Adaptive").click();
    await page.getByLabel("The samples are").selectOption("counter");
    await page.says(".trial .actions").toContain("alert fast, which would become “Level above 120 bpm/s”");
    await page.getByLabel("The samples are").selectOption("angles");
    await page.says(".trial .actions").not.toContain("alert");
    await page.getByLabel("Ignore bursts of").fill("5");
    await page.button("Apply to this session").click();
    await page.says(".facts").toContain("Adaptive, ignoring bursts of 5 · wraps at 360");
    expect(await stored()).toEqual({
      ...before,
      filter: expect.objectContaining({ type: "adaptive", maxBurst: 5 }),
    });
    await page.button("Undo").click();
    await expect.poll(stored).toEqual(before);
  });
});
