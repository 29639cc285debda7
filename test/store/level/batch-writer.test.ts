import { pino } from "pino";
import { expect, test } from "vitest";
import { BatchWriter } from "../../../src/store/level/batch-writer.js";
import { openDataFolder } from "../../../src/store/level/data-folder.js";
import { forTest } from "../../support/for-test.js";
import { scratchFolder } from "../../support/server.js";

test("each write stores its own operations, and none of an earlier one", async () => {
  const level = await forTest(openDataFolder(scratchFolder(), true, pino({ level: "silent" })));
  const writer = new BatchWriter(level);
  const put = (key, text) => ({ type: "put", key, value: Buffer.from(text) });
  await writer.write([put("a", "1"), put("b", "2")]);
  await level.del("a");
  await writer.write([put("c", "3"), { type: "del", key: "b" }]);
  expect(await level.iterator().all()).toEqual([["c", Buffer.from("3")]]);
});
