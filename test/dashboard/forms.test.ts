import { expect, test } from "vitest";
import { count, startClient } from "../client/rig.js";
import { describeWith } from "../support/programs.js";
import { startServer } from "../support/server.js";
import { useBrowser } from "./browser.js";

describeWith(["chromium"], "a session's forms", () => {
  const visit = useBrowser();

  async function start(filter) {
    const server = await startServer();
    const client = startClient(server.url);
    client.open("a", { filter });
    await client.push("a", count(50), { periodMs: 1000 });
    const page = await visit(`${server.url}/#/sessions/a`);
    await page.chartSays().toContain("50 samples");
    return { server, client, page, stored: async () => (await client.inspect("a")).definition.filter };
  }

  test("name a fault by its label and beside its field, and take a blank for the default", async () => {
    const { page, stored } = await start({ type: "rm", width: 5 });
    await page.button("Repeated median").click();
    await page.getByLabel("No older than (s)").fill("-5");
    await page
      .says(".field:has([aria-invalid]) + .problem")
      .toBe("“No older than (s)” is -5, but must be above 0");
    await page.getByLabel("Width").fill("");
    await page
      .says(".field:has([aria-invalid]) + .problem")
      .toMatch(/^“Width, in samples” is empty, but must be a whole/);
    await page.getByLabel(/^Filter/).selectOption("Adaptive");
    await page.getByLabel("Ignore bursts of").fill("");
    await page.button("Apply to this session").click();
    await expect.poll(stored).toMatchObject({ type: "adaptive", maxBurst: 10 });
  });

  test("act once for a double click, and say so when the page is not connected", async () => {
    const { server, client, page, stored } = await start({ type: "rm", width: 5 });
    const before = await stored();
    await page.button("Adaptive").click();
    await page.button("Apply to this session").dblclick({ delay: 50 });
    await page.button("Undo").dblclick({ delay: 50 });
    await page.says(".result").toBe("The earlier filter is back.");
    expect(await stored()).toEqual(before);
    await page.button("Reset…").click();
    await page.button("Reset").dblclick();
    await page.says(".note").toBe("Reset");
    expect((await client.events("a")).filter(({ type }) => type === "reset")).toHaveLength(1);

    await server.close();
    await page.says(".connection").toBe("Reconnecting");
    await page.button("Apply to this session").click();
    await page.says(".trial > .problem").toMatch(/^Not applied. The page is not connected/);
  });

  test("keep the saved filter's settings, follow another's change to it, and do not undo that", async () => {
    const saved = { type: "butter", order: 2, cutoff: 0.2, band: "low", init: "zero" };
    const { client, page, stored } = await start(saved);
    await page.getByLabel(/^Filter/).selectOption("Butterworth");
    await page.getByLabel("Order").fill("3");
    await page.button("Apply to this session").click();
    await page.says(".result").toContain("Applied");
    expect(await stored()).toEqual({ ...saved, order: 3 });
    await client.retune("a", { filter: { ...saved, cutoff: 0.4 } });
    await page.button("Undo").click();
    await page.says(".trial > .problem").toMatch(/^Not applied. Someone else has just changed the filter/);
    expect(await page.getByLabel("Cutoff (1 = Nyquist)", { exact: true }).inputValue()).toBe("0.4");
    expect(await stored()).toEqual({ ...saved, cutoff: 0.4 });
  });
});
