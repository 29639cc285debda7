import type { Client, DefinitionInput } from "../../client/index.js";
import type { ServerSettings } from "../../index.js";
import {
  course,
  DAY,
  episode,
  HOUR,
  heartbeat,
  noise,
  probeOff,
  type Signal,
  sine,
  spikes,
  sum,
} from "./signals.js";

export interface Channel {
  session: string;
  definition: DefinitionInput;
  periodMs: number;
  /** How many samples it has already sent at the start. */
  history: number;
  decimals: number;
  signal: Signal;
  /** What it sent every two minutes before that history, back to a day ago. */
  trend?: Signal;
  /** Seconds from the start after which it sends nothing. */
  until?: number;
}

export interface Action {
  /** Seconds from the start. */
  at: number;
  take(client: Client): Promise<unknown>;
}

const KINDS = {
  hr: { label: "Heart rate", unit: "bpm", sd: 1.3, spike: 24, decimals: 1 },
  pulse: { label: "Pulse", unit: "bpm", sd: 1.3, spike: -14, decimals: 1 },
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

const ADAPTIVE = { type: "adaptive", maxBurstMs: 10_000, maxWidth: 60, warmup: "grow" } as const;
/** One channel has a fixed window, to compare with. */
const FIXED = { type: "rm", width: 31, minNonNAs: 15, clamp: true } as const;

/** An ECG's rate that is far from the oximeter's pulse is an artefact. */
export const DERIVE: ServerSettings["derive"] = [
  {
    session: `${PREFIX}bed-A.hr-checked`,
    label: "Heart rate, checked",
    unit: "bpm",
    inputs: { hr: `${PREFIX}bed-A.hr`, pulse: `${PREFIX}bed-A.pulse` },
    formula: "abs(hr.value - pulse) > 20 ? pulse : hr.value",
    filter: ADAPTIVE,
    alerts: ALERTS.hr,
  },
];

/** In seconds from the start. */
const [DOUBLED, ACKNOWLEDGED, DISCHARGED, ADMITTED] = [10, 35, 45, 52];

/** What the staff do, in order. */
export const ACTIONS: Action[] = [
  {
    at: ACKNOWLEDGED,
    take: (client) => client.acknowledge(`${PREFIX}bed-B.spo2`, "low", { by: "demo", note: "oxygen given" }),
  },
  { at: DISCHARGED, take: (client) => client.discharge(`${PREFIX}bed-C`, { by: "demo" }) },
];

export const WHAT_TO_WATCH = `Watch for these in the first minute:
   2 s  Bed A's heart rate has a short burst, which the filter ignores.
  ${DOUBLED} s  Its monitor counts each beat twice. The pulse disagrees, so the checked rate raises no alarm.
  ${ACKNOWLEDGED} s  Bed B's low SpO₂ is real, and its alert is acknowledged.
  ${DISCHARGED} s  Bed C's patient is discharged, and the next one starts afresh.
Choose a bed's name to scroll through its last day.`;

/** The beds have letters, so that none is taken for a bed in the docs' examples. */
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
    const [smooth, spiky] = [sum(truth, noise(0.2, sd, seed)), spikes(spike, seed + 1)];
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
      history: 600,
      decimals,
      signal: sum(smooth, spiky),
      // An artefact does not last from one of these samples to the next.
      trend: sum(smooth, (t, n) => (n % 3 === 0 ? spiky(t, n) : 0)),
    };
  };
  const withProbeOff = (of: Channel, from: number, lasting: number, period: number) => ({
    ...of,
    signal: probeOff(of.signal, from, lasting, period),
  });
  /** The bed is empty for a moment, and its next patient's values differ by this much. That one lies stiller. */
  const withNextPatient = (of: Channel, difference: number): Channel => ({
    ...of,
    signal: (t, n) =>
      t <= DISCHARGED ? of.signal(t, n) : t < ADMITTED ? 0 : (of.trend ?? of.signal)(t, n) + difference,
  });
  const daily = (mean: number, amplitude: number) => sine(mean, amplitude, 1 / DAY);

  const heartOfA = sum(daily(76, -7), episode(22, 5));
  const burst = course([-58, 0], [2, 0], [2, 55], [5, 55], [5, 0], [62, 0]);
  const doubled = course([DOUBLED, 0], [DOUBLED, 76], [40, 76], [40, 0], [DOUBLED + 120, 0]);
  const heartOfB = course(
    [-700, 84],
    [-490, 84],
    [-490, 127],
    [-420, 126],
    [-420, 92],
    [-230, 90],
    [-20, 128],
    [90, 128],
    [300, 84],
  );
  const pressureOfB = course([-700, 88], [-170, 87], [90, 54], [300, 88]);
  const breathingOfB = course([-700, 15], [-160, 16], [90, 29], [300, 15]);
  const oxygenOfB = course([-700, 97], [-150, 96.5], [-9, 94], [-9, 87], [90, 87], [300, 97]);
  const heartOfC = course([-500, 64], [-90, 63], [-90, 78], [180, 77], [180, 64], [400, 64]);
  const wind = channel("greenhouse", "wind", sine(350, 25, 1 / (3 * HOUR)), {
    wrap: 360,
    missingValues: undefined,
  });
  const asAngle =
    (signal: Signal): Signal =>
    (t, n) =>
      signal(t, n) % 360;
  return [
    ecg("bed-A"),
    // Its alerts are on the checked rate.
    channel("bed-A", "hr", sum(heartOfA, burst, doubled), { alerts: [] }),
    channel("bed-A", "pulse", heartOfA),
    channel("bed-A", "map", sum(daily(0, -5), course([-95, 82], [-5, 82], [-5, 94], [85, 94]))),
    withProbeOff(channel("bed-A", "spo2", daily(97.5, 0.5)), -330, 80, 600),

    // Bed B had a first crisis nine hours ago.
    withProbeOff(channel("bed-B", "hr", sum(heartOfB, daily(0, -6), episode(42, 9))), -340, 50, 1000),
    channel("bed-B", "map", sum(pressureOfB, daily(0, -4), episode(-24, 9))),
    channel("bed-B", "resp", sum(breathingOfB, episode(11, 9))),
    channel("bed-B", "spo2", sum(oxygenOfB, episode(-9, 9))),

    withNextPatient(channel("bed-C", "hr", sum(heartOfC, daily(0, -5))), 21),
    withNextPatient(channel("bed-C", "map", daily(79, -6)), 17),
    withNextPatient(channel("bed-C", "resp", daily(13, -1.5), { filter: FIXED }), 6),
    withNextPatient(withProbeOff(channel("bed-C", "spo2", daily(96, 0.5)), -70, 100, 420), 2),

    channel("fridge", "temperature", sine(4.5, 1.3, 1 / HOUR)),
    channel("greenhouse", "co2", daily(720, 140)),
    { ...channel("greenhouse", "humidity", daily(64, 12)), until: -5 },
    { ...wind, signal: asAngle(wind.signal), trend: wind.trend && asAngle(wind.trend) },
  ];
}
