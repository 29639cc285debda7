import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { count, startClient, startNetwork } from "../client/rig.js";
import { describeWith } from "../support/programs.js";
import { scratchFolder, startServer } from "../support/server.js";
import { useBrowser } from "./browser.js";

const definition = { filter: { type: "rm", width: 5 }, label: "Heart rate", unit: "bpm", missingValues: [0] };
const START = Date.UTC(2020, 0, 1);
const PAGE = "/#/sessions/bed-1.hr";

/** A server with 100 samples of a ramp, a second apart. `extend` goes on with it. */
async function startRamp(settings = {}, options = {}) {
  const server = await startServer(settings);
  const client = startClient(server.url, options);
  let sent = 0;
  function extend(length: number, values = count(length, sent + 1)) {
    sent += length;
    return client.push("bed-1.hr", values, { periodMs: 1000, startTime: START + (sent - length) * 1000 });
  }
  client.open("bed-1.hr", definition);
  await extend(100);
  return { server, client, extend };
}

/** The canvas's columns that hold the level's colour, as runs. */
function levelRuns() {
  const canvas = document.querySelector(".plot.upper canvas");
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const columns = Array(width).fill(" ");
  for (let i = 0; i < data.length; i += 4) {
    if (data[i + 3] > 100 && data[i] < 70 && data[i + 2] > 110) columns[(i / 4) % width] = "x";
  }
  return columns.join("").match(/x+/g)?.length;
}

describeWith(["chromium"], "one session", () => {
  const visit = useBrowser();

  test("draws history and live samples, with gaps where they are missing", async () => {
    const { server, extend } = await startRamp();
    const page = await visit(server.url + PAGE);
    await page.chartSays().toBe("Chart of 100 samples, 96 levels");
    await page.says(".facts").toBe("bed-1.hr · Repeated median of 5 · every 1 s");
    expect(await page.evaluate(levelRuns)).toBe(1);
    await extend(20, Array(20).fill(0));
    await extend(30);
    await page.chartSays().toBe("Chart of 130 samples, 122 levels");
    expect(await page.evaluate(levelRuns)).toBe(2);
  });

  test("draws a level that stands alone among thousands of missing samples", async () => {
    const { server, client, extend } = await startRamp();
    await client.retune("bed-1.hr", { ...definition, filter: { type: "median", width: 1 } });
    await extend(
      6000,
      count(6000).map((i) => (i % 1000 === 500 ? 50 : 0)),
    );
    const page = await visit(`${server.url}${PAGE}?span=10800000`);
    await page.chartSays().toContain("106 samples");
    expect(await page.evaluate(levelRuns)).toBe(7);
  });

  test("has no hole in the chart after the server restarts", async () => {
    const dataDir = scratchFolder();
    const { server, extend } = await startRamp({ dataDir });
    const network = await startNetwork(server.port);
    const page = await visit(network.url + PAGE);
    await page.chartSays().toContain("100 samples");
    await server.close();
    network.goDown();
    await page.says(".connection").toBe("Reconnecting");
    await startServer({ dataDir, port: server.port });
    await extend(100);
    network.comeBack();
    await page.says(".connection").toBe("Connected");
    await extend(50);
    await page.chartSays().toBe("Chart of 250 samples, 246 levels");
    expect(await page.evaluate(levelRuns)).toBe(1);
  });

  test("pauses and zooms, and its address shows the same stretch long after", async () => {
    const { server, extend } = await startRamp();
    const page = await visit(server.url + PAGE);
    await page.chartSays().toContain("100 samples");
    await page.button("Zoom in").click();
    await page.chartSays().toContain("62 samples");
    const { x, y, width } = await page.locator(".plot.upper .u-over").boundingBox();
    await page.mouse.move(x + width * 0.25, y + 50);
    await page.mouse.down();
    await page.mouse.move(x + width * 0.5, y + 50, { steps: 4 });
    await page.mouse.up();
    await page.says(".live").toBe("Go live");
    await page.chartSays().toContain("17 samples");
    await page.says(".legend:first-child").toMatch(/^Samples 63.00 Level 63.00 1 Jan 2020, 00:01:02$/);
    for (const _block of count(3)) await extend(10_000);
    const other = await visit(page.url());
    await other.chartSays().toContain("17 samples");
    await page.chartSays().toContain("17 samples");
    await other.button("Go live").click();
    await other.chartSays().toContain("62 samples");
  });

  test("downloads the history as CSV, with the token", async () => {
    const { server } = await startRamp({ tokens: [{ token: "t", role: "write" }] }, { token: "t" });
    const page = await visit(server.url + PAGE);
    await page.signIn("t");
    await page.route("**/estimates*", (route) => route.abort(), { times: 1 });
    await page.button("Download CSV").click();
    await page.says(".stage > .problem[role=alert]").toMatch(/^The download failed/);
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.button("Download CSV").click(),
    ]);
    const lines = (await readFile(await download.path(), "utf8")).trim().split("\n");
    expect([download.suggestedFilename(), lines.length]).toEqual(["bed-1.hr.csv", 101]);
    await page.says(".stage > .problem[role=alert]").toBe("");
  });

  test("tries a filter, shows a linear one's response, applies it and undoes that", async () => {
    const { server, client } = await startRamp();
    const page = await visit(server.url + PAGE);
    const stored = async () => (await client.inspect("bed-1.hr")).definition;
    const before = await stored();
    await page.button("Repeated median").click();
    await page.getByLabel("Width").fill("31");
    await page.chartSays().toBe("Chart of 100 samples, 96 levels, 70 trial levels");
    await page.getByLabel(/^Filter/).selectOption("Butterworth");
    await page.getByLabel("Cutoff (1 = Nyquist)", { exact: true }).fill("3");
    await page.says(".trial .problem").toMatch(/^“Cutoff .*” is 3/);
    expect(await page.button("Apply to this session").count()).toBe(0);
    await page.getByLabel("Cutoff (1 = Nyquist)", { exact: true }).fill("0.2");
    await page.reload();
    await page.chartSays().toContain("100 trial levels");
    expect(await page.getByRole("img", { name: "Frequency response" }).count()).toBe(1);
    expect(await page.locator(".mark.pole").count()).toBe(4);
    expect(await stored()).toEqual(before);

    await page.button("Apply to this session").click();
    await page.says(".facts").toContain("Butterworth low-pass at 0.2 of Nyquist");
    expect(await stored()).toMatchObject({
      ...definition,
      filter: { type: "butter", order: 4, cutoff: 0.2 },
    });
    await page.button("Undo").click();
    await expect.poll(stored).toEqual(before);
  });

  test("runs every kind of filter, and offers to apply none that looks ahead", async () => {
    const page = await visit((await startRamp()).server.url + PAGE);
    await page.chartSays().toContain("100 samples");
    const kinds = await page
      .locator(".trial optgroup option")
      .evaluateAll((all) => all.map(({ value }) => value));
    const appliable = [];
    for (const kind of kinds) {
      await page.getByLabel(/^Filter/).selectOption("");
      await page.chartSays().not.toContain("trial");
      await page.getByLabel(/^Filter/).selectOption(kind);
      await page.chartSays().toMatch(/ (8\d|9\d|100) trial levels$/);
      if (await page.button("Apply to this session").count()) appliable.push(kind);
    }
    expect(kinds.filter((kind) => !appliable.includes(kind))).toEqual(["centred", "filtfilt"]);
  });

  test("tries and applies a clamp, a time window and a counter", async () => {
    const { server, client } = await startRamp();
    const page = await visit(server.url + PAGE);
    await page.button("Repeated median").click();
    await page.getByLabel("Clamp the level").selectOption("To its samples");
    await page.getByLabel("No older than (s)").fill("30");
    await page.getByLabel("The samples are").selectOption("A counter");
    await page.chartSays().toMatch(/^Chart of 99 samples, 0 levels, 95 trial levels$/);
    await page.button("Apply to this session").click();
    await page.says(".facts").toContain("Counter's rate → Repeated median of 5 within 30 s, clamped");
    expect((await client.inspect("bed-1.hr")).definition).toMatchObject({
      ...definition,
      counter: true,
      filter: { clamp: true, windowMs: 30_000 },
    });
    await page.says(".readout .unit").toBe("bpm/s");
  });

  test("offers only what the token allows, and creates a session with the filter tried", async () => {
    const tokens = ["read", "write"].map((role) => ({ token: role, role }));
    const { server, client } = await startRamp({ tokens }, { token: "write" });
    const signIn = async (token: string) => {
      const page = await visit(`${server.url}${PAGE}?try=median&width=9`);
      await page.signIn(token);
      return page;
    };
    await (await signIn("read"))
      .says(".trial .actions")
      .toBe("Applying it to this session takes an admin token.");
    const page = await signIn("write");
    await page.button("New session…").click();
    await page.getByLabel("Name").fill("bed 2");
    await page.button("Create").click();
    await page.says("dialog .problem").toContain("“Name”: expected 1 to 128 letters");
    await page.getByLabel("Name").fill("bed-2.hr");
    await page.button("Create").click();
    await page.says(".facts, .stage h2").toBe("bed-2.hr · Running median of 9 | No samples to show");
    expect((await client.inspect("bed-2.hr")).definition).toEqual({
      ...definition,
      filter: { type: "median", width: 9 },
    });
  });

  test("waits for a session that does not exist, draws disordered times by number, and tells of a deletion", async () => {
    const { url } = await startServer();
    const client = startClient(url);
    const page = await visit(url + PAGE);
    await page.says("h1").toBe("No such session");
    await client.push("bed-1.hr", count(8), { times: [1, 2, 3, 4, 1, 2, 3, 4].map((s) => START + s * 1000) });
    await page.chartSays().toBe("Chart of 8 samples, 4 levels");
    await page.says(".legend:first-child .when").toMatch(/^By sample number/);
    await client.delete("bed-1.hr");
    await page.says(".note, .stage > [role=alert]").toBe("Deleted | This session has been deleted.");
  });
});
