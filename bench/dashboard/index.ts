import { setTimeout as sleep } from "node:timers/promises";
import { chromium, type Page } from "playwright-core";
import { type Client, createClient } from "../../src/client/index.js";
import { findProgram } from "../../test/support/programs.js";
import { isInstalled, startSteadyline } from "../service/processes.js";
import { printTable, whole } from "../table.js";

const CHANNELS = ["hr", "pulse", "spo2", "rr", "art.sys", "art.dia"];
const DAY_SAMPLES = 86_400;
const PUSH_SAMPLES = 7200;
const LIVE_SESSIONS = 1000;
const WATCH_MS = 10_000;
const FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"];

const reading = (i: number) => 80 + 10 * Math.sin(i / 900) + Math.sin(i * i);

async function storeDay(client: Client): Promise<void> {
  const startMs = Date.now() - DAY_SAMPLES * 1000;
  for (let first = 0; first < DAY_SAMPLES; first += PUSH_SAMPLES) {
    const values = Array.from({ length: PUSH_SAMPLES }, (_, i) => reading(first + i));
    const timing = { startTime: startMs + first * 1000, periodMs: 1000 };
    await Promise.all(CHANNELS.map((channel) => client.push(`bed.${channel}`, values, timing)));
  }
}

/** The time that the work takes, and the CPU time that the page's main thread uses meanwhile, both in ms. */
async function timed(page: Page, work: () => Promise<unknown>): Promise<[number, number]> {
  const tools = await page.context().newCDPSession(page);
  await tools.send("Performance.enable", { timeDomain: "threadTicks" });
  const startedAt = performance.now();
  await work();
  const tookMs = performance.now() - startedAt;
  const { metrics } = await tools.send("Performance.getMetrics");
  await tools.detach();
  return [tookMs, 1000 * (metrics.find(({ name }) => name === "TaskDuration")?.value ?? Number.NaN)];
}

const untilCount = (page: Page, selector: string, count: number) =>
  page.waitForFunction(({ selector, count }) => document.querySelectorAll(selector).length === count, {
    selector,
    count,
  });

const medians = (runs: number[][]) =>
  [0, 1].map((i) => whole(runs.map((run) => run[i]).sort((a, b) => a - b)[runs.length >> 1]));

/** What a user of the dashboard waits for, in Chromium with no GPU. */
export async function benchDashboard(): Promise<void> {
  if (!isInstalled("chromium")) return;
  const server = await startSteadyline();
  const client = createClient(server.url);
  const browser = await chromium.launch({ executablePath: findProgram("chromium"), args: FLAGS });
  const page = await browser.newPage({ viewport: { width: 1360, height: 900 } });
  await storeDay(client);
  const [opens, searches, clears]: number[][][] = [[], [], []];
  for (let run = 0; run < 7; run++) {
    await page.goto("about:blank");
    const open = async () => {
      await page.goto(`${server.url}/#/devices/bed`);
      await untilCount(page, '.plot[aria-label*="mean levels"]', CHANNELS.length);
    };
    opens.push(await timed(page, open));
  }

  let tick = 0;
  const pushAll = () => {
    tick++;
    for (let i = CHANNELS.length; i < LIVE_SESSIONS; i++)
      client.push(`room-${i >> 2}.s${i & 3}`, reading(tick + i));
  };
  const timer = setInterval(pushAll, 1000);
  const tiles = (count: number) => untilCount(page, ".tile", count);
  await page.goto(server.url);
  await tiles(LIVE_SESSIONS);
  const watching = await timed(page, () => sleep(WATCH_MS));
  for (let run = 0; run < 7; run++) {
    const search = (text: string, count: number) =>
      timed(page, () =>
        page
          .getByRole("searchbox")
          .fill(text)
          .then(() => tiles(count)),
      );
    searches.push(await search("room 77", 8));
    clears.push(await search("", LIVE_SESSIONS));
  }
  clearInterval(timer);

  printTable(
    "Dashboard",
    ["task", "ms", "the page's CPU, ms"],
    [
      [`Open a day of ${CHANNELS.length} sessions at 1 Hz`, ...medians(opens)],
      [`Watch ${whole(LIVE_SESSIONS)} live sessions`, ...medians([watching])],
      ["Search among them", ...medians(searches)],
      ["Clear the search", ...medians(clears)],
    ],
  );
  await browser.close();
  await client.close();
  await server.stop();
}
