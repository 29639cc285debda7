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
  wind: { label: "Wind direction", unit: "°", sd: 4, spike: 90, decimals: 0 },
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

type Alerts = NonNullable<DefinitionInput["alerts"]>;

const ALERTS: Partial<Record<keyof typeof KINDS, Alerts>> = {
  hr: [
    { name: "fast", above: 120, clearAt: 115, forMs: 3000, severity: "critical" },
    { name: "slow", below: 50, clearAt: 55, forMs: 3000, severity: "critical" },
  ],
  map: [{ name: "low", below: 60, clearAt: 63, forMs: 3000 }],
  spo2: [
    { name: "low", below: 90, clearAt: 92, forMs: 3000 },
    { name: "probe-off", missing: true, forMs: 20_000, severity: "info" },
  ],
  humidity: [{ name: "quiet", quietMs: 5000 }],
};

const ADAPTIVE = { type: "adaptive", maxBurstMs: 10_000, warmup: "grow" } as const;
/** One channel has a fixed window, to compare with. */
const FIXED = { type: "rm", width: 61, minNonNAs: 15, clamp: true } as const;

/**
 * In its first ten seconds, bed A's heart rate has a burst that is ignored and its pressure a step that is followed,
 * bed B's oxygen raises an alert, and the greenhouse's humidity goes quiet. The beds have letters, so that none is
 * taken for a bed in the docs' examples.
 */
export function ward(): Channel[] {
  let seed = 0;
  const channel = (
    device: string,
    kind: keyof typeof KINDS,
    truth: Signal,
    own: Partial<DefinitionInput> = {},
  ): Channel => {
    const { label, unit, sd, spike, decimals } = KINDS[kind];
    seed += 10;
    return {
      session: `${PREFIX}${device}.${kind}`,
      definition: {
        label,
        unit,
        filter: ADAPTIVE,
        missingValues: [0],
        alerts: ALERTS[kind],
        ...own,
      },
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
  const burst = course([-58, 0], [2, 0], [2, 55], [5, 55], [5, 0], [32, 0]);
  const wind = channel("greenhouse", "wind", sine(350, 25, 1 / 400), { wrap: 360, missingValues: undefined });
  return [
    ecg("bed-A"),
    channel("bed-A", "hr", sum(sine(76, 2, 1 / 700), burst)),
    channel("bed-A", "map", course([-95, 94], [-95, 82], [-5, 82], [-5, 94], [85, 94])),
    withProbeOff(channel("bed-A", "spo2", sine(97.5, 0.3, 1 / 500)), -330, 80, 600),

    withProbeOff(
      channel(
        "bed-B",
        "hr",
        course(
          [-700, 84],
          [-490, 84],
          [-490, 127],
          [-420, 126],
          [-420, 92],
          [-230, 90],
          [-20, 128],
          [90, 128],
          [300, 84],
        ),
      ),
      -340,
      50,
      1000,
    ),
    channel("bed-B", "map", course([-700, 88], [-170, 87], [90, 54], [300, 88])),
    channel("bed-B", "resp", course([-700, 15], [-160, 16], [90, 29], [300, 15])),
    channel("bed-B", "spo2", course([-700, 97], [-150, 96.5], [-9, 94], [-9, 87], [90, 87], [300, 97])),

    channel("bed-C", "hr", course([-500, 64], [-90, 63], [-90, 78], [180, 77], [180, 64], [400, 64])),
    channel("bed-C", "map", sine(79, 3, 1 / 900)),
    { ...channel("bed-C", "resp", sine(13, 0.7, 1 / 400), { filter: FIXED }), history: 25 },
    withProbeOff(channel("bed-C", "spo2", sine(96, 0.5, 1 / 650)), -70, 100, 420),

    channel("fridge", "temperature", course([-240, 3.2], [120, 5.8], [240, 3.2])),
    channel("greenhouse", "co2", sine(720, 140, 1 / 1500)),
    { ...channel("greenhouse", "humidity", sine(64, 6, 1 / 1100)), until: -5 },
    { ...wind, signal: (t, n) => wind.signal(t, n) % 360 },
  ];
}
