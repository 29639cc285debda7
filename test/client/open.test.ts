import { expect, test } from "vitest";
import { count, failureOf, MEDIAN, startRig } from "./rig.js";

const MISSPELT = { ...MEDIAN, rnge: [0, 1] };
const LARGE = { filter: { type: "ma", b: count(1000) } };

test.each([
  ["the server refuses", MISSPELT, {}, {}, "invalid"],
  ["is too large for the server", LARGE, { limits: { maxFrameBytes: 2000 } }, {}, "limit"],
  ["is too large to send", LARGE, {}, { maxFrameBytes: 2000 }, "limit"],
])(
  "an open that %s fails the pushes behind it, and no later one",
  async (_, definition, settings, options, code) => {
    const { client, stored } = await startRig(settings, options);
    const [open, ...pushes] = [client.open("a", definition), client.push("a", 1), client.push("a", 2)].map(
      failureOf,
    );
    expect(await open).toMatchObject({ code });
    const message = expect.stringContaining("the open before it failed");
    expect(await Promise.all(pushes)).toMatchObject(Array(2).fill({ code, message, mayBeStored: false }));
    expect(await client.list()).toEqual([]);
    await client.push("a", 3);
    expect(await stored("a")).toEqual([3]);
  },
);

test("pushes behind a second, good open are stored", async () => {
  const { client, stored } = await startRig();
  client.open("a", MISSPELT);
  client.push("a", 1);
  client.open("a", MEDIAN);
  await client.push("a", 2);
  expect(await stored("a")).toEqual([2]);
  expect((await client.inspect("a")).definition).toEqual(MEDIAN);
});

test("pushes behind an open that conflicts go to the session as it is", async () => {
  const { client, direct, stored } = await startRig();
  await direct.open("a", MEDIAN);
  const open = failureOf(client.open("a", { ...MEDIAN, unit: "K" }));
  await client.push("a", 1);
  expect(await open).toMatchObject({ code: "conflict" });
  expect(await stored("a")).toEqual([1]);
});

test("a deleted session comes back as it was last retuned", async () => {
  const { client, direct } = await startRig();
  client.open("a", MEDIAN);
  await client.push("a", 1);
  const { definition } = await client.retune("a", { filter: { type: "rm", width: 7 } });
  await direct.delete("a");
  await client.push("a", 2);
  expect((await direct.inspect("a")).definition).toEqual(definition);
});
