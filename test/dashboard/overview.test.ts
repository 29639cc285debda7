import { exec } from "node:child_process";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { count, startClient } from "../client/rig.js";
import { describeWith } from "../support/programs.js";
import { exampleSettings, startServer } from "../support/server.js";
import { tile, useBrowser } from "./browser.js";

const filter = { type: "rm", width: 5 };
const EACH_MINUTE = { periodMs: 60_000 };

describeWith(["chromium"], "the overview", () => {
  const visit = useBrowser();

  test("groups sessions by device, and says how each stands", async () => {
    const { url } = await startServer();
    const client = startClient(url);
    client.open("bed-2.hr", { filter, label: "Heart rate", unit: "bpm" });
    client.push("bed-2.hr", count(10, 61), EACH_MINUTE);
    client.open("bed-2.spo2", { filter, missingValues: [0] });
    client.push("bed-2.spo2", [97, 97, 97, 97, 97, 0], EACH_MINUTE);
    client.open("bed-10.map", { filter });
    client.push("bed-10.map", [80, 81], EACH_MINUTE);
    client.push("fridge.t", Array(9).fill(4), { periodMs: 1000, startTime: Date.now() - 7_300_000 });
    await client.flush();
    const page = await visit(url);
    await page.says(".board h2").toBe("bed-2 | bed-10 | fridge");
    await page.says(tile("bed-2.hr")).toBe("Heart rate 70.0 bpm Rising 60/h");
    await page.says(tile("bed-2.spo2")).toBe("spo2 – No reading was 97.0");
    await page.says(tile("bed-10.map")).toBe("map – Warming up 2 of 5");
    await page.says(tile("fridge.t")).toBe("t – Quiet for 2 h was 4.00");
  });

  test("follows new samples, sessions and deletions, and shows no level while it is cut off", async () => {
    const server = await startServer();
    const client = startClient(server.url);
    await client.push("a.x", Array(5).fill(50), EACH_MINUTE);
    const page = await visit(server.url);
    await page.says(tile("a.x")).toBe("x 50.0 Steady");
    await client.push("a.x", Array(21).fill(75));
    await page.says(`${tile("a.x")} .level`).toBe("75.0");
    await client.push("b.y", Array(5).fill(20), EACH_MINUTE);
    await client.delete("a.x");
    await page.says(".tile").toBe("y 20.0 Steady");
    await server.close();
    await page.says(".connection, .tile").toBe("Reconnecting | y – Not connected was 20.0");
  });

  test("shows a replay of old samples as live while they arrive, with their date", async () => {
    const { url } = await startServer();
    const client = startClient(url);
    let time = Date.UTC(2001, 1, 3);
    const timer = setInterval(() => {
      time += 1000;
      client.push("old.hr", 60, { times: [time] });
    }, 50);
    onTestFinished(() => clearInterval(timer));
    await (await visit(url)).says(".tile").toBe("hr 60.0 Steady as of 3 Feb 2001");
  });

  test("subscribes only to those of 1,000 sessions that are in view, and searches them by keyboard", async () => {
    const { url } = await startServer();
    const client = startClient(url);
    for (const bed of count(250)) {
      for (const channel of ["hr", "map", "resp", "spo2"])
        client.push(`bed-${bed}.${channel}`, count(5), EACH_MINUTE);
    }
    await client.flush();
    const page = await visit(url);
    await page.says(`${tile("bed-1.hr")} .level`).toBe("5.00");
    expect(await page.locator(".tile").count()).toBe(1000);
    expect(page.subscribed.size).toBeLessThan(40);
    await page.locator(tile("bed-250.hr")).scrollIntoViewIfNeeded();
    await page.says(`${tile("bed-250.hr")} .level`).toBe("5.00");
    await expect.poll(() => page.subscribed.has("bed-1.hr")).toBe(false);
    await page.keyboard.type("/bed-17*.HR");
    await page.says(".title").toBe("Sessions 11 of 1,000");
    await page.reload();
    await page.says(".title").toBe("Sessions 11 of 1,000");
    await page.getByRole("searchbox").fill("bed-1*");
    const chosen = page.locator(tile("bed-170.hr"));
    await chosen.focus();
    const { y } = await chosen.boundingBox();
    for (const goBack of [
      () => page.goBack(),
      () => page.getByRole("link", { name: "All sessions" }).click(),
    ]) {
      await page.keyboard.press("Enter");
      await page.says("h1").toBe("hr");
      await expect.poll(() => [...page.subscribed]).toEqual(["bed-170.hr"]);
      await goBack();
      await page.says(".title, :focus h3").toBe("Sessions 444 of 1,000 | hr");
      expect((await page.locator(`${tile("bed-170.hr")}:focus`).boundingBox()).y).toBeCloseTo(y, -1);
    }
  });

  test("has the server search when there are more sessions than it lists", async () => {
    const { url } = await startServer();
    const client = startClient(url);
    await Promise.all(
      [...count(2001).map((i) => `a${i}`), "z.last"].map((name) => client.open(name, { filter })),
    );
    const page = await visit(url);
    await page.says(".title").toBe("Sessions First 2,000. Search for others.");
    await page.getByRole("searchbox").fill("last");
    await page.says(".tile").toBe("last – No samples yet");
  });

  test("with no sessions, offers a command that works whatever the rules and tokens", async () => {
    const tokens = [
      { token: "it's$ecret", role: "write", sessions: ["ward-*"] },
      { token: "reader", role: "read", sessions: ["lab-*"] },
    ];
    const { url } = await startServer({ tokens, rules: [{ match: "*.hr", filter }] });
    const page = await visit(url, { permissions: ["clipboard-read", "clipboard-write"] });
    await page.signIn(tokens[0].token);
    await page.button("Copy").click();
    await page.says(".command button").toBe("Copied");
    expect(await page.content()).not.toContain("ecret");
    await promisify(exec)(await page.evaluate(() => navigator.clipboard.readText()));
    await page.says(".tile").toMatch(/^ward-1 20\.9 /);
    expect(await page.locator(".command").isVisible()).toBe(false);
    await page.button("Forget the token").click();
    await page.signIn("reader");
    await page.says(".message").toMatch(/^This token matches no session It covers only lab-\*/);
  });

  test("finds a session by what its tile shows, and lists a pressure as it is written", async () => {
    const { url } = await startServer();
    const client = startClient(url);
    client.open("simulated:bed-A.o2", { filter, label: "SpO₂", unit: "%" });
    client.open("bed-77.t", { filter: { type: "none" }, unit: "°C", alerts: [{ name: "fever", above: 38 }] });
    for (const part of ["dia", "mean", "sys"]) client.open(`icu.nibp.${part}`, { filter });
    await client.push("bed-77.t", 39);
    const page = await visit(url);
    const found = {
      "bed-*": "t | SpO₂",
      "bed 77": "t",
      "spo2 bed-a": "SpO₂",
      "°c": "t",
      nibp: "nibp.sys | nibp.dia | nibp.mean",
      fever: "t",
    };
    for (const [query, labels] of Object.entries(found)) {
      await page.getByRole("searchbox").fill(query);
      await page.says(".tile h3").toBe(labels);
    }
  });

  test("shows nothing from before a reset, spot readings with their age, and no rate for a burst", async () => {
    const { url } = await startServer({ rules: [{ match: "*", filter: { type: "none" } }] });
    const client = startClient(url);
    const ago = (...minutes: number[]) => ({ times: minutes.map((one) => Date.now() - one * 60_000) });
    client.push("a.old", [130, 115, 122], ago(290, 230, 170));
    client.push("a.fresh", 118, ago(4));
    client.push("a.burst", count(200), { periodMs: 3 });
    client.push("a.early", count(9), EACH_MINUTE);
    await client.push("a.live", count(9), EACH_MINUTE);
    await client.reset("a.early");
    const page = await visit(url);
    await page.says(tile("a.old")).toBe("old – Quiet for 2 h was 122");
    await page.says(tile("a.fresh")).toBe("fresh 118 As measured 4 min ago");
    await page.says(tile("a.burst")).toBe("burst 200 As measured just now");
    await page.says(tile("a.early")).toBe("early – Reset");
    const isBlank = () =>
      page
        .locator(`${tile("a.live")} canvas`)
        .evaluate(
          (canvas) =>
            !canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean),
        );
    await expect.poll(isBlank).toBe(false);
    await client.reset("a.live");
    await page.says(tile("a.live")).toBe("live – Reset");
    await expect.poll(isBlank).toBe(true);
  });

  test("makes a new session from the rule that matches its name", async () => {
    const { url } = await startServer({ rules: (await exampleSettings("ward.yaml")).rules });
    const page = await visit(url);
    await page.button("New session").click();
    await page.getByLabel("Name").fill("ICU-5-A.hr");
    await page.says("dialog .hint").toMatch(/rule .* alerts fast, slow/);
    expect(await page.getByLabel("Unit").inputValue()).toBe("bpm");
    await page.button("Create").click();
    await page.says("h1").toBe("Heart rate");
    await startClient(url).push("ICU-5-A.hr", Array(40).fill(170), { periodMs: 1000 });
    await page.says(".rules .raised .severity").toBe("fast");
  });

  test("asks for a token, says when it is wrong, keeps the right one and can forget it", async () => {
    const { url } = await startServer({ tokens: [{ token: "s3cret", role: "write" }] });
    await startClient(url, { token: "s3cret" }).open("a.x", { filter });
    const page = await visit(url);
    await page.says("h1, .problem").toBe("This server needs a token");
    await page.signIn("guess");
    await page.says(".problem").toBe("That token was not accepted.");
    await page.signIn("s3cret");
    await page.says(".connection, .tile h3").toBe("Connected | x");
    await page.reload();
    await page.says(".tile h3").toBe("x");
    expect(page.url()).not.toContain("s3cret");
    await page.button("Forget the token").click();
    await page.says("h1, .tile").toBe("This server needs a token");
  });

  test("shows a label full of markup as text, within a phone's width, under a strict policy", async () => {
    const { url } = await startServer();
    const label = `<img src=x onerror="document.title='run'"><script>alert(1)</script>${"W".repeat(100)}`;
    const unit = "<b>&amp;</b>".repeat(3);
    const client = startClient(url);
    client.open("a.x", { filter, label, unit });
    await client.push("a.x", count(9), EACH_MINUTE);
    const page = await visit(url, { viewport: { width: 340, height: 700 } });
    const harm = () => [
      document.querySelectorAll("main :is(img, script, .unit b)").length,
      document.documentElement.scrollWidth,
    ];
    await page.says(".tile :is(h3, .unit)").toBe(`${label} | ${unit}`);
    expect(await page.evaluate(harm)).toEqual([0, 340]);
    await page.locator(".tile").click();
    await page.says("h1, .unit").toBe(`${label} | ${unit}`);
    await page.chartSays().toContain("9 samples");
    expect(await page.evaluate(harm)).toEqual([0, 340]);
    const policy = (await fetch(url)).headers.get("content-security-policy");
    expect(policy).toMatch(/^default-src 'none'(?!.*'unsafe-)/);
  });

  test("follows the system's theme until it is switched", async () => {
    const page = await visit((await startServer()).url, { colorScheme: "dark" });
    const scheme = () => page.evaluate(() => getComputedStyle(document.documentElement).colorScheme);
    expect(await scheme()).toBe("dark");
    await page.button("Switch between light and dark").click();
    await page.reload();
    expect(await scheme()).toBe("light");
  });

  test("leads an admin to what the intake has taken and left out", async () => {
    const { url, call } = await startServer({ rules: [{ match: "*.t", filter }] });
    await call("POST", "/v1/sessions/attic.t/samples", { values: [1, 2] });
    for (const room of ["attic", "cellar"])
      await call("POST", `/v1/sessions/${room}.co2/samples`, { values: [1] });
    const page = await visit(url);
    await page.getByRole("link", { name: "Intake" }).click();
    await page.says(".way:has(li) .head").toMatch(/^HTTP 2 taken, the last \d+ s ago · 2 left out$/);
    await page.keyboard.type("/cellar");
    await page.says(".way li").toMatch(/^Fault [^|]*cellar\.co2[^|]*$/);
  });

  test("starts in a browser whose language is not a valid one", async () => {
    const page = await visit((await startServer()).url);
    await page.addInitScript(() => Object.defineProperty(Navigator.prototype, "language", { value: "C" }));
    await page.reload();
    await page.says(".connection").toBe("Connected");
  });

  test("works under a proxy's path prefix", async () => {
    const { url, port } = await startServer();
    await startClient(url).push("a.x", Array(5).fill(50), EACH_MINUTE);
    const proxy = createServer((near) => {
      const far = connect(port, "127.0.0.1");
      const strip = (text: string) =>
        text.replace(/^GET \/(ward\/)?/, (_, under) => (under ? "GET /" : "GET /no/"));
      near.on("data", (chunk) => far.write(strip(chunk.toString("latin1")), "latin1"));
      near.on("error", () => {}).on("close", () => far.destroy());
      far.on("error", () => {}).pipe(near);
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void proxy.close());
    await (await visit(`http://127.0.0.1:${proxy.address().port}/ward/`)).says(".tile").toBe("x 50.0 Steady");
  });
});
