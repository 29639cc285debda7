import { expect, test } from "vitest";
import { startClient } from "../../client/rig.js";
import { randomOf } from "../../guarantees/workload.js";
import { startServer } from "../../support/server.js";
import { fileWith, run } from "../run-command.js";

const none = { type: "none" };
const START_MS = Date.UTC(2020, 0, 1);
const stamp = (second: number) => new Date(START_MS + 1000 * second).toISOString();
const configWith = (settings: object, name = "config.json") => fileWith(JSON.stringify(settings), name);
const linesOf = (stdout: string) => stdout.trimEnd().split("\n");
const cellsOf = (stdout: string) => linesOf(stdout).map((line) => line.trim().split(/ {2,}/));
const eventsOf = (stdout: string) => linesOf(stdout).map((line) => JSON.parse(line));

/** A recording of one column `a`, from pairs of a second and a value. */
const recordingOf = (rows: number[][], name = "bed.csv") =>
  fileWith(`time,a\n${rows.map(([second, value]) => `${stamp(second)},${value}\n`).join("")}`, name);
const above = (limit: number) => ({
  rules: [{ match: "*", filter: none, alerts: [{ name: "high", above: limit }] }],
});
const SWINGS = [0, 5, 5, 0, 9, 0, 0, 9, 5, 5, 5].map((value, second) => [second, value]);

const settings = {
  rules: [
    {
      match: "*.hr",
      filter: { type: "adaptive" },
      checkTimes: true,
      alerts: [{ name: "high", above: 84, forMs: 3000 }],
    },
    {
      match: "*.sys",
      filter: { type: "rm", width: 5 },
      missingValues: [0],
      hold: { everyMs: 1500, forMs: 3000 },
    },
  ],
  derive: [
    {
      session: "*.both",
      inputs: { hr: "*.hr", i: "*.index" },
      formula: "hr > 80 && i > 0.8",
      waitMs: 60_000,
      alerts: [{ name: "both", above: 0.5 }],
    },
    {
      session: "*.index",
      inputs: { hr: "*.hr", sys: "*.sys" },
      formula: "hr / sys",
      waitMs: 60_000,
      filter: { type: "median", width: 3 },
      alerts: [
        { name: "high", above: 0.85, clearAt: 0.8 },
        { name: "gone", missing: true },
      ],
    },
  ],
};

/** Rows with dropouts, pauses and a few that are dated too early. The last ends the holding. */
function wardRows() {
  const random = randomOf(3);
  let second = 0;
  const rows = Array.from({ length: 3500 }, (_, i) => {
    second += random() < 0.02 ? 5 : 1;
    const sys = random() < 0.2 ? 0 : Math.round(100 + 10 * Math.sin(i / 17) + 4 * random());
    return [
      stamp(i % 700 === 350 ? second - 20 : second),
      Math.round(80 + 9 * Math.sin(i / 40) + 3 * random()),
      sys,
    ];
  });
  return [...rows, [stamp(second + 1), 80, 0]];
}

test.each([
  ["a column for each signal", () => `time,hr,sys\n${wardRows().join("\n")}\n`],
  [
    "one signal's rows after another's",
    () => {
      const rows = ["hr", "sys"].flatMap((name, i) => wardRows().map((row) => [row[0], name, row[i + 1]]));
      return `time,entity_id,value\n${rows.join("\n")}\n`;
    },
  ],
])("it gives the events of a replay into a server, with %s", async (_, text) => {
  const file = fileWith(text());
  const { url } = await startServer(settings);
  const client = startClient(url);
  const [{ stdout }, replay] = await Promise.all([
    run(["backtest", "--config", configWith(settings), "--json", file]),
    run(["replay", "--url", url, file]),
  ]);
  expect(replay.code).toBe(0);
  for (const name of ["ward.hr", "ward.index", "ward.both"]) {
    const tried = eventsOf(stdout).filter(({ session }) => session === name);
    expect(tried.length).toBeGreaterThan(20);
    const served = async () =>
      (await client.events(name, { after: 0 })).map((event) => ({
        ...event,
        epoch: undefined,
        recording: file,
      }));
    await expect.poll(served).toEqual(tried);
  }
});

test("it prints how often and how long each alert was raised, for each recording on its own", async () => {
  const files = [
    recordingOf(SWINGS),
    recordingOf(
      [
        [20, 0],
        [21, 0],
      ],
      "bed.csv",
    ),
  ];
  const { code, stdout } = await run(["backtest", "--config", configWith(above(1)), ...files]);
  expect([code, cellsOf(stdout).slice(1)]).toEqual([
    0,
    [
      [files[0], "bed.a", "high", "3", "6 s", "3 s"],
      [files[1], "bed.a", "high", "0", "0 s", "0 s"],
    ],
  ]);
});

test("--against sets two configurations side by side", async () => {
  const [file, now, before] = [recordingOf(SWINGS), configWith(above(6)), configWith(above(1))];
  const args = ["backtest", "--config", now, "--against", before, file];
  const rows = cellsOf((await run(args)).stdout);
  expect([rows[0], rows[2]]).toEqual([
    [now, before],
    [file, "bed.a", "high", "2", "2 s", "1 s", "3", "6 s", "3 s"],
  ]);
  const raised = eventsOf((await run([...args, "--json"])).stdout).filter(({ state }) => state === "raised");
  expect(raised.map(({ config }) => config)).toEqual([before, now, before, now, before]);
});

test("a pause in the recording is a silence, of what is derived too", async () => {
  const alerts = [{ name: "quiet", quietMs: 10_000 }];
  const config = configWith({
    rules: [{ match: "*", filter: none, alerts }],
    derive: [{ session: "*.copy", inputs: { a: "*.a", absent: "*.b" }, formula: "a", alerts }],
  });
  const file = recordingOf([0, 1, 11, 60, 61].map((second) => [second, 1]));
  const events = eventsOf((await run(["backtest", "--config", config, "--json", file])).stdout);
  expect(
    events.map(({ session, state, time, seq }) => [session, state, (time - START_MS) / 1000, seq]),
  ).toEqual([
    ["bed.a", "raised", 21, 3],
    ["bed.copy", "raised", 21, 3],
    ["bed.a", "cleared", 60, 4],
    ["bed.copy", "cleared", 60, 4],
  ]);
});

test("rows with no times count as a second apart, or --period-ms", async () => {
  const args = ["backtest", "--config", configWith(above(1)), "--device", "d", "-"];
  const total = async (...more: string[]) =>
    cellsOf((await run([...args, ...more], { input: "a\n0\n5\n5\n0\n" })).stdout)[1][4];
  expect([await total(), await total("--period-ms", "100")]).toEqual(["2 s", "0.2 s"]);
});

test("a faulty recording is named and costs no other its results, and a faulty config stops all", async () => {
  const file = recordingOf(SWINGS);
  const some = await run(["backtest", "--config", configWith(above(1)), "absent.csv", file]);
  expect([some.code, cellsOf(some.stdout)[1][3]]).toEqual([1, "3"]);
  expect(some.stderr).toContain("absent.csv");
  const faulty = configWith({ derive: [{ session: "x", inputs: { a: "a" }, formula: "b" }] }, "faulty.json");
  const all = await run(["backtest", "--config", configWith(above(1)), "--against", faulty, file]);
  expect([all.code, all.stdout]).toEqual([1, ""]);
  expect(all.stderr).toMatch(/faulty\.json.*derive\[0\]\.formula/);
});

test("names that lead to no result are warned of", async () => {
  const alerts = [{ name: "high", above: 1 }];
  const derive = [{ session: "*.ratio", inputs: { a: "*.a", b: "*.B" }, formula: "a / b", alerts }];
  const file = fileWith("time,a,b\n0,1,1\n1,1,1\n");
  const { stderr } = await run([
    "backtest",
    "--config",
    configWith({ rules: [{ match: "*.a", filter: none }], derive }),
    file,
  ]);
  expect(stderr).toMatch(/no rule .* matches .*ward\.b[\s\S]*ward\.ratio gets no sample/);
});
