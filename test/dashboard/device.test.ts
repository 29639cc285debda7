import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { count, startClient } from "../client/rig.js";
import { describeWith } from "../support/programs.js";
import { startServer } from "../support/server.js";
import { tile, useBrowser } from "./browser.js";

const START = Date.UTC(2020, 0, 1);
const FAST = { name: "fast", above: 120, severity: "critical" };
const RANGE = "/#/devices/bed-1?from=2020-01-01T00:00Z&to=2020-01-01T03:00Z";

/** Three hours of a heart rate that is 70, but 130 from 01:00 to 01:10, and of a cuff that is read each hour. */
async function startBed() {
  const { url } = await startServer();
  const client = startClient(url);
  client.open("bed-1.hr", {
    filter: { type: "median", width: 1 },
    label: "Heart rate",
    unit: "bpm",
    alerts: [FAST],
  });
  client.open("bed-1.nibp.sys", { filter: { type: "none" }, unit: "mmHg" });
  client.push(
    "bed-1.hr",
    count(5400, 0).map((i) => (i >= 1800 && i < 2100 ? 130 : 70)),
    { startTime: START, periodMs: 2000 },
  );
  client.push("bed-1.nibp.sys", [118, 124, 121], { startTime: START + 300_000, periodMs: 3_600_000 });
  client.push("bed-10.hr", 55, { times: [START] });
  await client.flush();
  return { url, client };
}

const chartOf = (page, session: string) =>
  expect.poll(() => page.locator(`${tile(session)} .plot`).getAttribute("aria-label"));

describeWith(["chromium"], "a device's page", () => {
  const visit = useBrowser();

  test("is reached from the overview, follows its sessions live, and finds samples that are not of today", async () => {
    const { url, client } = await startBed();
    const page = await visit(url);
    await page.getByRole("link", { name: "bed-1", exact: true }).click();
    await page.says("h1, .row h2").toBe("bed-1 | Heart rate | nibp.sys");
    await page.says(".stage .problem:visible").toMatch(/^Nothing is dated in this range.* 1 Jan 2020/);
    await page.button("Go there").click();
    await chartOf(page, "bed-1.nibp.sys").toBe("Chart of 3 samples, 3 levels");
    await page.getByLabel("Span").selectOption("Last 1 min");
    await client.push("bed-1.hr", [81, 82], { periodMs: 2000 });
    await chartOf(page, "bed-1.hr").toMatch(/^Chart of 2 samples/);
    await page.says(`${tile("bed-1.hr")} .figure`).toBe("82.0 bpm");
  });

  test("draws a long range as means and a short one as samples, under one cursor, with the range in the address", async () => {
    const page = await visit((await startBed()).url + RANGE);
    await chartOf(page, "bed-1.hr").toBe("Chart of 180 mean levels, 1 limit, 1 alert");
    await page.pointAt(65 / 180);
    await page.says(".pointed").toBe("Mean 130.0 (130.0 to 130.0) | Level 124.0 · sample 124.0");
    await page
      .says(".events li span")
      .toBe("Heart rate fast cleared after 10 min | Heart rate fast raised at 130 bpm (limit 120)");
    await page.locator(".events button").last().click();
    await page.reload();
    await page.says(".when").toBe("1 Jan 2020, 00:30 to 01:30");
    await chartOf(page, "bed-1.hr").toBe("Chart of 1,800 samples, 1,800 levels, 1 limit, 1 alert");
    await page.button("Range…").click();
    await page.getByLabel("To", { exact: true }).fill("2020-01-01T00:40");
    await page.keyboard.press("Enter");
    await chartOf(page, "bed-1.hr").toBe("Chart of 300 samples, 300 levels, 1 limit");
  });

  test("has a table that prints alone and downloads", async () => {
    const page = await visit((await startBed()).url + RANGE);
    await page.says("tbody tr:nth-child(8)").toBe("1 Jan, 01:00 110 124");
    await page.getByLabel("Step").selectOption("Every 60 min");
    await page
      .says("tr")
      .toBe(
        "60 min from Heart rate bpm nibp.sys mmHg | 1 Jan, 02:00 70.0 121 | 1 Jan, 01:00 80.0 124 | 1 Jan, 00:00 70.0 118",
      );
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.button("Download CSV").click(),
    ]);
    const lines = (await readFile(await download.path(), "utf8")).trim().split(/\r?\n/);
    expect(lines.map((line) => line.split(",").slice(1).join())).toEqual([
      "bed-1.hr,bed-1.nibp.sys",
      "70,118",
      "80,124",
      "70,121",
    ]);
    await page.emulateMedia({ media: "print" });
    expect(
      await page
        .locator(":is(h1, table, canvas, button, .bar):visible")
        .evaluateAll((all) => all.map((one) => one.tagName)),
    ).toEqual(["H1", "TABLE"]);
  });

  test("is reached from the recent events of all devices, at the event's time", async () => {
    const { url, client } = await startBed();
    await client.reset("bed-10.hr");
    const page = await visit(url);
    await page.getByRole("link", { name: "Recent events" }).click();
    await page
      .says(".event-list li > * > span")
      .toBe(
        "bed-10 · hr Reset | bed-1 · Heart rate fast cleared after 10 min | bed-1 · Heart rate fast raised at 130 bpm (limit 120)",
      );
    await page.getByRole("searchbox").fill("bed-1.");
    await page.says(".event-list b").toBe("fast | fast");
    for (const key of ["Tab", "ArrowDown", "Enter"]) await page.keyboard.press(key);
    await page.says("h1, .when").toBe("bed-1 | 1 Jan 2020, 00:55 to 01:05");
  });
});
