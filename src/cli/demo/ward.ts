import type { DefinitionInput } from "../../client/index.js";
import { course, heartbeat, noise, probeOff, type Signal, sine, spikes, sum } from "./signals.js";

export interface Channel {
  session: string;
  definition: DefinitionInput;
  periodMs: number;
  /** How many samples it has already sent at the start. */
  history: number;
  decimals: number;
  signal: Signal;
  /** Seconds from the start after which it sends nothing. */
  until?: number;
}

const KINDS = {
  hr: { label: "Heart rate", unit: "bpm", sd: 1.3, spike: 24, decimals: 1 },
  map: { label: "Mean pressure", unit: "mmHg", sd: 1.4, spike: 26, decimals: 1 },
  resp: { label: "Respiration", unit: "/min", sd: 0.6, spike: 8, decimals: 1 },
  spo2: { label: "SpO₂", unit: "%", sd: 0.3, spike: -6, decimals: 1 },
  temperature: { label: "Temperature", unit: "°C", sd: 0.06, spike: 1.2, decimals: 2 },
  humidity: { label: "Humidity", unit: "%", sd: 0.5, spike: -9, decimals: 1 },
  co2: { label: "CO₂", unit: "ppm", sd: 9, spike: 160, decimals: 0 },
};

/** The dashboard marks every session whose name starts so. */
const PREFIX = "simulated:";

function ecg(device: string): Channel {
  const hum = sine(0, 0.12, 50);
  return {
    session: `${PREFIX}${device}.ecg`,
    definition: {
      label: "ECG",
      unit: "mV",
      filter: { type: "notch", frequency: 50, q: 8, sampleRateHz: 500 },
    },
    periodMs: 2,
    history: 10_000,
    decimals: 3,
    signal: sum(heartbeat(76), hum, sine(0, 0.04, 0.25), noise(0.8, 0.003, 1)),
  };
}

export function ward(): Channel[] {
  let seed = 0;
  const channel = (device: string, kind: keyof typeof KINDS, truth: Signal): Channel => {
    const { label, unit, sd, spike, decimals } = KINDS[kind];
    seed += 10;
    return {
      session: `${PREFIX}${device}.${kind}`,
      definition: { label, unit, filter: { type: "rm", width: 61, minNonNAs: 15 }, missingValues: [0] },
      periodMs: 1000,
      history: 1800,
      decimals,
      signal: sum(truth, noise(0.2, sd, seed), spikes(spike, seed + 1)),
    };
  };
  const withProbeOff = (of: Channel, from: number, lasting: number, period: number) => ({
    ...of,
    signal: probeOff(of.signal, from, lasting, period),
  });
  return [
    ecg("bed-1"),
    channel("bed-1", "hr", sine(76, 2, 1 / 700)),
    channel("bed-1", "map", course([-420, 82], [-95, 82], [-95, 94], [200, 93], [480, 82])),
    withProbeOff(channel("bed-1", "spo2", sine(97.5, 0.3, 1 / 500)), -330, 80, 600),

    withProbeOff(
      channel("bed-2", "hr", course([-700, 78], [-430, 78], [-430, 92], [-180, 90], [90, 128], [500, 78])),
      -330,
      75,
      1200,
    ),
    channel("bed-2", "map", course([-700, 88], [-170, 87], [90, 54], [500, 88])),
    channel("bed-2", "resp", course([-700, 15], [-160, 16], [90, 29], [500, 15])),
    channel("bed-2", "spo2", course([-700, 97], [-150, 96.5], [90, 89], [500, 97])),

    channel("bed-3", "hr", course([-500, 64], [-120, 63], [-120, 78], [180, 77], [180, 64], [400, 64])),
    channel("bed-3", "map", sine(79, 3, 1 / 900)),
    { ...channel("bed-3", "resp", sine(13, 0.7, 1 / 400)), history: 25 },
    withProbeOff(channel("bed-3", "spo2", sine(96, 0.5, 1 / 650)), -70, 100, 420),

    channel("fridge", "temperature", course([-240, 3.2], [120, 5.8], [240, 3.2])),
    channel("greenhouse", "co2", sine(720, 140, 1 / 1500)),
    { ...channel("greenhouse", "humidity", sine(64, 6, 1 / 1100)), until: -720 },
    channel("greenhouse", "temperature", sine(23.5, 1.5, 1 / 2400)),
  ];
}
