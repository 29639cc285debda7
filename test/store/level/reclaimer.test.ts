import { pino } from "pino";
import { expect, onTestFinished, test, vi } from "vitest";
import { openDataFolder } from "../../../src/store/level/data-folder.js";
import { Database } from "../../../src/store/level/database.js";
import { allRecords, keyIn, numberOfKey, recordsOf } from "../../../src/store/level/keys.js";
import { Reclaimer } from "../../../src/store/level/reclaimer.js";
import { scratchFolder } from "../../support/server.js";
import { count } from "../../support/socket.js";

const series = recordsOf("a");

/** A log "a" of 3,000 one-sample records. */
async function start() {
  const [folder, log] = [scratchFolder(), pino({ level: "silent" })];
  const level = await openDataFolder(folder, true, log);
  const database = new Database(level, folder, log, async () => {});
  onTestFinished(() => database.close());
  const value = Buffer.alloc(8);
  await database.commit(count(1, 3000).map((seq) => ({ type: "put", key: keyIn(series, seq), value })));
  const left = async () => (await level.iterator(allRecords).all()).map(([key]) => numberOfKey(key));
  return { database, left, reclaimer: new Reclaimer(database, log) };
}

test("clears what an earlier run left too, however few records it expects", async () => {
  const { reclaimer, left } = await start();
  reclaimer.trim(series, 3, 2500);
  await expect.poll(left).toEqual(count(2501, 3000));
  reclaimer.remove("a");
  await expect.poll(left).toEqual([]);
});

test("goes on from where it stopped, and scans nothing before that again", async () => {
  const { reclaimer, database, left } = await start();
  reclaimer.trim(series, 1000, 1000);
  await expect.poll(left).toHaveLength(2000);
  await database.commit([{ type: "put", key: keyIn(series, 5), value: Buffer.alloc(8) }]);
  reclaimer.trim(series, 20, 1020);
  await expect.poll(left).toEqual([5, ...count(1021, 3000)]);
});

test("makes up for a failed round at the next trim", async () => {
  const { reclaimer, database, left } = await start();
  const commits = vi.spyOn(database, "commit").mockRejectedValueOnce(new Error("the disk is full"));
  reclaimer.trim(series, 10, 10);
  await expect.poll(() => commits.mock.settledResults).toHaveLength(1);
  reclaimer.trim(series, 10, 20);
  await expect.poll(left).toEqual(count(21, 3000));
});
