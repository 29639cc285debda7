import { listOf, post, type StallCase } from "./case.js";

const START_S = 1_797_850_800;
/** Around the hour that Berlin's clocks repeat, where a local time costs most. */
const localTime = (i: number) => new Date(Date.UTC(2026, 9, 25) + i * 1000).toISOString().slice(0, 19);

export const payloadCases: StallCase[] = [
  {
    name: "JSON: a mapping over 10,000 new devices",
    settings: () => ({ readings: [{ match: "*", device: "{id}" }] }),
    body: () => JSON.stringify(listOf(10_000, (i) => ({ id: `probe-${i}`, temperature: 21.5 }))),
    send: post("/v1/readings/gateway"),
  },
  {
    name: "JSON: 30,000 local times",
    settings: () => ({ readings: [{ match: "*", timezone: "Europe/Berlin" }] }),
    body: () => JSON.stringify(listOf(30_000, (i) => ({ ts: localTime(i), v: i % 3 ? undefined : 1 }))),
    send: post("/v1/readings/logger"),
  },
  {
    name: "JSON: 1 MB with a fault at its end",
    body: () => JSON.stringify(listOf(45_000, (i) => ({ t: i, u: "NaN" }))).slice(0, -1),
    send: post("/v1/readings/logger", 400),
  },
  {
    name: "SenML: 10,000 records, each a new session",
    body: () =>
      JSON.stringify(listOf(10_000, (i) => ({ n: `urn:dev:ow:${i}`, u: "Cel", t: START_S, v: 21.5 }))),
    send: post("/v1/readings/gateway"),
  },
  {
    name: "line protocol: 5,000 points of 10 fields",
    body: () =>
      listOf(5000, (i) => {
        const fields = listOf(10, (k) => `usage_of_one_core_in_percent_${k}=${(i + k) / 8}`);
        return `cpu,host=host-${i % 500} ${fields} ${START_S + Math.floor(i / 500)}`;
      }).join("\n"),
    send: post("/api/v2/write?precision=s", 204),
  },
];
