import { once } from "node:events";
import { connect, createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { count, startClient } from "../client/rig.js";
import { describeWith } from "../support/programs.js";
import { startServer } from "../support/server.js";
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
    await page.locator(tile("bed-17.hr")).press("Enter");
    await page.says("h1").toBe("hr");
    await expect.poll(() => [...page.subscribed].includes("bed-170.hr")).toBe(false);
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

  test("with no sessions, offers a command whose samples then appear", async () => {
    const { url } = await startServer();
    const page = await visit(url, { permissions: ["clipboard-read", "clipboard-write"] });
    await page.button("Copy").click();
    await page.says(".command button").toBe("Copied");
    const command = await page.evaluate(() => navigator.clipboard.readText());
    const [, target, body] = /^curl (\S+) .* -d '(.*)'$/s.exec(command);
    await fetch(target, { method: "POST", body });
    await page.says(".tile").toMatch(/^temperature 20\.9 /);
    expect(await page.locator(".command").isVisible()).toBe(false);
  });

  test("asks for a token, says when it is wrong, keeps the right one and can forget it", async () => {
    const { url } = await startServer({ tokens: [{ token: "s3cret", role: "write" }] });
    await startClient(url, { token: "s3cret" }).open("a.x", { filter });
    const page = await visit(url);
    const enter = async (token: string) => {
      await page.getByLabel("Token", { exact: true }).fill(token);
      await page.keyboard.press("Enter");
    };
    await page.says("h1, .problem").toBe("This server needs a token");
    await enter("guess");
    await page.says(".problem").toBe("That token was not accepted.");
    await enter("s3cret");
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
