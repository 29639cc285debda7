import { expect, test } from "vitest";
import { describeWith } from "../support/programs.js";
import { pathOf, run } from "./shipped.js";

const unit = pathOf("deploy/systemd/steadyline.service");

describeWith(["systemd-analyze"], "the systemd unit", () => {
  test("has no line that systemd refuses or ignores", async () => {
    const { code, stderr } = await run("systemd-analyze", ["verify", "--man=no", unit]);
    // It also reports on the machine's own units.
    const complaints = stderr.split("\n").filter((line) => line.includes("steadyline"));
    expect({ code, complaints }).toEqual({ code: 0, complaints: [] });
  });

  test("is exposed by no more than 2 on systemd's scale of 10", async () => {
    const flags = ["security", "--offline=true", "--threshold=20", unit];
    expect(await run("systemd-analyze", flags)).toMatchObject({ code: 0 });
  });
});
