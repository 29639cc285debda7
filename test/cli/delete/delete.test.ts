import { expect, test } from "vitest";
import { startServer } from "../../support/server.js";
import { run } from "../run-command.js";

async function serverWith(names: string[], settings = {}, headers = undefined) {
  const { url, call } = await startServer(settings);
  for (const name of names) await call("POST", `/v1/sessions/${name}/samples`, { values: [1] }, headers);
  return {
    remove: (args: string[], env = {}) => run(["delete", ...args, "--url", url], { env }),
    left: async () =>
      (await call("GET", "/v1/sessions?limit=1000", undefined, headers)).body.sessions.map(
        ({ session }) => session,
      ),
  };
}

test("lists the matching sessions, and deletes them only with --yes", async () => {
  const all = ["a.hr", "a.rr", "b.hr"];
  const { remove, left } = await serverWith(all);
  expect(await remove(["a.*"], { STEADYLINE_YES: "1" })).toEqual({
    code: 2,
    stdout: "a.hr\na.rr\n",
    stderr: expect.stringContaining("--yes"),
  });
  expect(await left()).toEqual(all);
  expect(await remove(["a.*", "--yes"])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining("a.rr\n"),
  });
  expect(await left()).toEqual(["b.hr"]);
});

test("a pattern that is empty, malformed, unmatched or expanded by the shell deletes nothing", async () => {
  const { remove, left } = await serverWith(["a", "b"]);
  const cases = [
    [[""], 2],
    [["a b"], 4],
    [["c*"], 1],
    [["a", "b"], 2],
  ] as const;
  for (const [args, code] of cases)
    expect(await remove([...args, "--yes"])).toMatchObject({ code, stdout: "" });
  expect(await left()).toEqual(["a", "b"]);
});

test("needs an admin, and keeps within the token", async () => {
  const tokens = [
    { token: "all", role: "admin" },
    { token: "ward", role: "admin", sessions: ["w*"] },
    { token: "writer", role: "write" },
  ];
  const ward = Array.from({ length: 40 }, (_, i) => `w${i}`);
  const { remove, left } = await serverWith(["other", ...ward], { tokens }, { authorization: "Bearer all" });
  expect(await remove(["*", "--yes", "--token", "writer"])).toMatchObject({ code: 4, stdout: "" });
  expect(await left()).toHaveLength(41);
  const { code, stdout } = await remove(["*", "--yes", "--token", "ward"]);
  expect([code, stdout.trim().split("\n").sort()]).toEqual([0, ward.sort()]);
  expect(await left()).toEqual(["other"]);
});
