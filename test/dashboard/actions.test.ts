import { expect, test } from "vitest";
import { count, startClient } from "../client/rig.js";
import { loinc, observation } from "../inputs/fhir/resources.js";
import { describeWith } from "../support/programs.js";
import { startServer } from "../support/server.js";
import { tile, useBrowser } from "./browser.js";

const FAST = { name: "fast", above: 120, clearAt: 115, severity: "critical" };
const tokens = ["admin", "operator", "read"].map((role) => ({ token: role, role }));
const rules = [{ match: "*", filter: { type: "none" }, unit: "bpm", alerts: [FAST] }];

describeWith(["chromium"], "an operator on the dashboard", () => {
  const visit = useBrowser();

  /** A bed whose heart rate is too high, and its page as this role sees it. */
  async function start(role = "operator") {
    const { url } = await startServer({ tokens, rules });
    const client = startClient(url, { token: "admin" });
    client.push("bed-1.pulse", [80, 80, 80], { periodMs: 2000 });
    await client.push("bed-1.hr", [80, 80, 130], { periodMs: 2000 });
    const page = await visit(`${url}/#/devices/bed-1`);
    await page.signIn(role);
    const send = async (name = "Kim") => {
      await page.getByLabel("Your name").fill(name);
      await page.keyboard.press("Enter");
      await page.locator("dialog").waitFor({ state: "detached" });
    };
    const chart = () =>
      expect.poll(() => page.locator(`${tile("bed-1.hr")} .plot`).getAttribute("aria-label"));
    return { client, page, send, chart };
  }

  test("acknowledges, pauses and resumes, and each is listed with who did it", async () => {
    const { client, page, send, chart } = await start();
    await page.button("Acknowledge fast on bed-1.hr").click();
    await page.getByLabel("Note").fill("on my way");
    await send();
    await page.says(".active .seen").toBe("Acknowledged by Kim: on my way");
    await page.button("Pause alerts…").click();
    await page.getByLabel("Length").selectOption("15 min");
    await send("Ada");
    await page.says(".paused span").toMatch(/^Alerts are paused until .* by Ada$/);
    expect(await client.activeAlerts()).toEqual([]);
    await chart().toMatch(/ 1 alert, 1 pause$/);
    await page.getByRole("link", { name: "All sessions" }).click();
    await page.says(".tile .severity").toBe("Paused | Paused");
    await page.goBack();
    await page.button("Resume…").click();
    await send();
    await page.says(".paused:visible").toBe("");
    await page
      .says(".events li:has-text(' by '):not(:has-text('cleared')) span")
      .toBe(
        "2 sessions Alerts resumed by Kim | 2 sessions Alerts paused for 15 min by Ada | hr fast acknowledged by Kim: on my way",
      );
  });

  test("sets a limit for the stay, and discharges, after which nothing of that patient is current", async () => {
    const { client, page, send, chart } = await start();
    const stored = async () => (await client.inspect("bed-1.hr")).definition.alerts;
    await page.locator(`${tile("bed-1.hr")} button`).click();
    await page.getByLabel("fast: level above").fill("140");
    await page.getByLabel("New: level below").fill("50");
    await send();
    expect(await stored()).toEqual([
      { ...FAST, above: 140, clearAt: 135 },
      { name: "below-50", below: 50 },
    ]);
    await page.says(".row .tag:visible").toBe("Set for this stay");
    await page.says(".events li:last-child span").toBe("hr fast raised at 130 bpm (limit 120)");

    await page.button("Discharge…").click();
    await send();
    await page.says(".readout").toBe("– bpm Discharged | – bpm Discharged");
    await page.says(".events li:has-text('Discharged') span").toBe("2 sessions Discharged by Kim");
    expect(await stored()).toEqual([FAST]);
    await client.push("bed-1.hr", 66);
    await page.says(".facts").toMatch(/stay \d, since/);
    await chart().toMatch(/^Chart of 1 sample, /);
    await page.getByLabel("Span").selectOption("Last 1 min");
    await chart().toMatch(/^Chart of 4 samples, /);
  });

  test("sees nothing of the last patient once a monitor names another, and can go back to that stay", async () => {
    const { url, call } = await startServer({ rules });
    const measure = (patient: string, code: string, value: number, minutesAgo: number) =>
      call(
        "POST",
        "/v1/fhir/Observation",
        observation({
          code: loinc(code),
          subject: { reference: `Patient/${patient}` },
          effectiveDateTime: new Date(Date.now() - minutesAgo * 60_000).toISOString(),
          valueQuantity: { value },
        }),
      );
    await measure("a", "8867-4", 70, 9);
    await measure("a", "9279-1", 16, 8);
    const page = await visit(url);
    await page.says(".tile .level").toBe("70.0 | 16.0");
    await measure("b", "8867-4", 95, 2);
    await page.says(".tile .readout").toBe("95.0 bpm As measured 2 min ago | – bpm New patient");
    await page.locator(".board h2 a").click();
    const labels = () =>
      page
        .locator(".plot")
        .evaluateAll((all) => all.map((one) => /^Chart of (\d+)/.exec(one.ariaLabel)?.[1]));
    await expect.poll(labels).toEqual(["1", "0"]);
    await page.getByLabel("Span").selectOption("stay 1");
    await expect.poll(labels).toEqual(["1", "1"]);
    await page.says("tbody").not.toContain("95");
  });

  test("does not pass a stay's limit on to the next patient by applying a filter", async () => {
    const { client, page } = await start("admin");
    const { definition } = await client.inspect("bed-1.hr");
    await client.retune("bed-1.hr", { ...definition, alerts: [{ ...FAST, above: 140 }] }, { until: "stay" });
    await page.getByRole("link", { name: "hr", exact: true }).click();
    await page.says(".warnings").toContain("for this stay only");
    await page.button("Running median").click();
    await page.button("Apply to this session").click();
    await page.says(".facts").toContain("Running median");
    await client.discharge("bed-1");
    expect((await client.inspect("bed-1.hr")).definition).toEqual(definition);
  });

  test("is offered none of that with a token that only reads", async () => {
    const { page } = await start("read");
    await page.says(".active .what b").toBe("fast");
    await page.says(".row h2").toBe("hr | pulse");
    expect(await page.locator(":is(.heading, .active, .row) button:visible").count()).toBe(0);
  });

  test("sees stored slopes and past limits as they were, with a mark where the filter changed", async () => {
    const { url } = await startServer();
    const client = startClient(url);
    const timing = (from: number) => ({ periodMs: 10_000, startTime: Date.UTC(2020, 0, 1) + from * 10_000 });
    client.open("a", { filter: { type: "rm", width: 5 }, alerts: [{ name: "high", above: 30 }] });
    await client.push("a", count(50), timing(0));
    await client.retune("a", {
      filter: { type: "rm", width: 5, axis: "time" },
      alerts: [{ name: "high", above: 80 }],
    });
    await client.push("a", count(50, 51), timing(50));
    const page = await visit(`${url}/#/sessions/a`);
    await page.chartSays().toMatch(/ 2 limits, 2 alerts, 1 change$/);
    await page
      .says(".events li[data-severity] span")
      .toBe("high raised at 81.0 (limit 80) | high raised at 31.0 (limit 30)");
    for (const fraction of [0.25, 0.75]) {
      await page.pointAt(fraction);
      await page.says(".plot + .legend").toBe("Slope 6.000 per min");
    }
  });
});
