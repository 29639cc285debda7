import { expect, test } from "vitest";
import { startLinked } from "../links/mqtt/linked-server.js";
import { retained } from "../links/mqtt/retained.js";
import { MOSQUITTO, startMosquitto } from "../support/mosquitto.js";
import { describeWith } from "../support/programs.js";

const rules = [{ match: "*", filter: { type: "none" }, alerts: [{ name: "fast", above: 100 }] }];

describeWith(MOSQUITTO, "an alert's retained message", () => {
  test("says who acknowledged or paused it, and loses that with the alert, the pause or the stay", async () => {
    const broker = await startMosquitto();
    const { call } = await startLinked({ url: broker.url, publish: true }, { rules });
    const push = () => call("POST", "/v1/sessions/bed.hr/samples", { values: [150] });
    const pause = (forMs: number) => call("POST", "/v1/pause", { match: "bed.*", forMs, by: "Bo" });
    async function kept() {
      const { state, acknowledged, paused } = (await retained(broker))["steadyline/bed.hr/alerts/fast"] ?? {};
      return { state, acknowledged, paused };
    }
    const time = expect.any(Number);
    const paused = { by: "Bo", from: time, until: time };

    await push();
    await expect.poll(kept).toEqual({ state: "raised" });
    await call("POST", "/v1/sessions/bed.hr/alerts/fast/acknowledge", { by: "Ada", note: "seen" });
    await expect.poll(kept).toEqual({ state: "raised", acknowledged: { by: "Ada", note: "seen", time } });
    await pause(600_000);
    await expect.poll(kept).toEqual({ state: "cleared", paused });
    await pause(0);
    await expect.poll(kept).toEqual({ state: "cleared" });
    await push();
    await expect.poll(kept).toEqual({ state: "raised" });
    await pause(600_000);
    await expect.poll(kept).toEqual({ state: "cleared", paused });
    await call("POST", "/v1/devices/bed/discharge", {});
    await expect.poll(kept).toEqual({ state: "cleared" });
  });
});

describeWith(MOSQUITTO, "a retained estimate", () => {
  test("is removed when its stay ends", async () => {
    const broker = await startMosquitto();
    const { call } = await startLinked({ url: broker.url, publish: { retain: true } }, { rules });
    for (const name of ["bed.hr", "other.hr"])
      await call("POST", `/v1/sessions/${name}/samples`, { values: [60] });
    const kept = async () =>
      Object.values(await retained(broker))
        .filter(({ type }) => type === "estimate")
        .map(({ session }) => session)
        .sort();
    await expect.poll(kept).toEqual(["bed.hr", "other.hr"]);
    await call("POST", "/v1/devices/bed/discharge", {});
    await expect.poll(kept).toEqual(["other.hr"]);
  });
});
