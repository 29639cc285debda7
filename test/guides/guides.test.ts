import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { useBrowser } from "../dashboard/browser.js";
import { describeWith } from "../support/programs.js";
import { readerOf } from "./reader.js";

describeWith(["mllp_send"], "the HL7 guide", () => {
  test("prints what it shows", async () => {
    await (await readerOf("hl7-ward.md")).follow();
  });
});

describeWith(["mosquitto", "mosquitto_pub", "mosquitto_sub", "curl"], "the MQTT guide", () => {
  test("prints what it shows", async () => {
    const { follow, ports } = await readerOf("mqtt-sensors.md");
    await follow({ until: "Publish some readings" });
    // The server subscribes just after it logs "connected", and a test is quicker than a person.
    const metrics = async () => (await fetch(`http://127.0.0.1:${ports[8080]}/metrics`)).text();
    await expect.poll(metrics).toMatch(/^steadyline_mqtt_connected 1$/m);
    await follow();
  });
});

test("the tuning guide prints what it shows, and the filters in its table work", async () => {
  const { follow, run, page } = await readerOf("tune-a-filter.md");
  await follow();
  const flags = page.match(/(?<=\| `)--filter [^`]+/g);
  expect(flags).not.toBeNull();
  for (const flag of flags) {
    await run(
      `steadyline filter examples/oximeter.csv -q -c SpO2 ${flag}`,
      "time,value,level,slope\n…",
      false,
    );
  }
});

describeWith(["chromium"], "the dashboard guide", () => {
  const open = useBrowser();

  test("gives a page that shows levels and alerts, and that can be changed", async () => {
    const { follow, folder, ports, page: guide } = await readerOf("own-dashboard.md");
    await follow({ until: "Give it something to show" });
    const page = await open(`http://localhost:${ports[5173]}`, {}, `http://127.0.0.1:${ports[8080]}`);
    await page.says("[role=status]").toBe("connected");

    // The alert lasts only a moment, so the page notes each change for itself.
    await page.evaluate(`{
      window.alerts = [""];
      new MutationObserver(() => {
        const shown = [...document.querySelectorAll("strong")].map((alert) => alert.textContent).join("");
        if (shown !== alerts.at(-1)) alerts.push(shown);
      }).observe(document.querySelector("main"), { childList: true, subtree: true });
    }`);
    await follow();
    await expect.poll(() => page.evaluate("alerts")).toEqual(["", "low", ""]);
    await page.says("section:has-text('bed-1.SpO2') .level").toMatch(/^9[67]$/);
    await page.says("section:has-text('bed-1.Pulse') .level").toMatch(/^(6[89]|70)$/);

    const main = join(folder, "examples/dashboard/main.js");
    writeFileSync(main, readFileSync(main, "utf8").replace('"*"', '"*.SpO2"'));
    await page.says("h2").toBe("bed-1.SpO2");
    // The history is drawn: 300 samples, of which 3 at the start and 5 in the dropout have no level.
    await expect
      .poll(async () => (await page.locator("path").getAttribute("d")).match(/[ML]/g).length)
      .toBe(292);

    appendFileSync(main, /^```js added\n(.*?)^```/ms.exec(guide)[1]);
    // The replay starts within the last day, and its ten minutes touch at most three steps.
    await expect
      .poll(() => page.locator("section:has-text('bed-1.SpO2, last day') path").getAttribute("d"))
      .toMatch(/^M[^ML]+(L[^ML]+){0,2}$/);
  });
});
