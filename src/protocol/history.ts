import { z } from "zod";
import { historyEvent } from "./events.js";

const measures = z.array(z.number().nullable());
const next = z.string().optional().describe("Pass it as `after` for the next page. Absent on the last.");

const stepSeries = z.object({
  session: z.string(),
  unit: z.string().optional(),
  keptFrom: z
    .number()
    .nullable()
    .describe(
      "History is whole from this time on, and before it is gone or never was. Null if there is none.",
    ),
  count: z.array(z.int()).describe("Present samples, late ones included."),
  level: measures.describe("The mean level; of angles, the circular mean."),
  levelMin: measures,
  levelMax: measures,
  valueMin: measures,
  valueMax: measures,
});

export const stepPage = z.object({
  stepMs: z.int(),
  time: z.array(z.number()).describe("Each step's start, a multiple of stepMs."),
  series: z.array(stepSeries).describe("In order of session."),
  next,
});

export const timedEventPage = z.object({ events: z.array(historyEvent).describe("In order of time."), next });

const deviceView = z.object({
  device: z.string(),
  sessions: z.array(z.string()),
  stay: z.int().optional().describe("The number of the present stay, if there is one."),
});

export const devicePage = z.object({ devices: z.array(deviceView), next });

export type StepSeries = z.infer<typeof stepSeries>;
export type StepPage = z.infer<typeof stepPage>;
export type TimedEventPage = z.infer<typeof timedEventPage>;
export type DeviceView = z.infer<typeof deviceView>;
export type DevicePage = z.infer<typeof devicePage>;
