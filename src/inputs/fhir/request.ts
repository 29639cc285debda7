import { z } from "zod";
import { Refusal } from "../../protocol/errors.js";
import { enforce, type Limits } from "../../protocol/limits.js";
import { invalid, parse } from "../../protocol/parse.js";
import { type Steps, withoutPause } from "../../protocol/steps.js";
import {
  type Context,
  isLabelledTest,
  type Observed,
  passedOver,
  readObservation,
  TEST_DATA,
} from "./observation.js";
import { bundle, entry, type Observation, observation, type Resource } from "./resources.js";

const observationEntry = z.object({ resource: observation });

/** What a body holds: one Observation, or a Bundle's entries in order, each read or refused. */
export interface FhirRequest {
  type: "observation" | "transaction" | "batch";
  entries: (Observed | Refusal)[];
}

/** The result of `work`, or the refusal that it throws. */
export function orRefusal<Result>(work: () => Result): Result | Refusal {
  try {
    return work();
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}

/** Counts the samples of one request before they are read, and refuses too many. */
function sampleCounter(limits: Limits): (read: Observation) => Observation {
  let total = 0;
  return (read) => {
    for (const { valueSampledData: sampled } of [read, ...read.component]) {
      total +=
        sampled?.data.trim().split(/\s+/, Math.max(1, limits.maxSamplesPerMessage - total + 1)).length ?? 1;

      enforce(limits, "maxSamplesPerMessage", total, `the request has ${total} samples or more`);
    }
    return read;
  };
}

/** Throws a refusal if the body is not an Observation that can be read. */
export function readSingle(body: unknown, limits: Limits, context: Context): FhirRequest {
  const read = sampleCounter(limits)(parse(observation, body, "body"));
  return { type: "observation", entries: [readObservation(read, context)] };
}

/** Throws a refusal if the body is not a transaction or a batch. */
export function* bundleSteps(body: unknown, limits: Limits, context: Context): Steps<FhirRequest> {
  const { type, meta, entry: sent } = parse(bundle, body, "body");
  const parseEntry = <Schema extends z.ZodType>(schema: Schema, i: number) =>
    parse(schema, sent[i], "", (message) =>
      invalid(`entry[${i}]${message.startsWith(":") ? "" : "."}${message}`),
    );
  const heads: (z.output<typeof entry> | Refusal)[] = [];
  const bundled = new Map<string, Resource & { isPut: boolean }>();
  for (let i = 0; i < sent.length; i++) {
    const head = orRefusal(() => parseEntry(entry, i));
    heads.push(head);
    yield;
    if (head instanceof Refusal || !head.resource) continue;
    const { fullUrl, request, resource } = head;
    const path = resource.id && `${resource.resourceType}/${resource.id}`;
    const isPut = request?.method?.toUpperCase() === "PUT" && request.url === path;
    for (const key of [fullUrl, path]) if (key) bundled.set(key, { ...resource, isPut });
  }
  const counted = sampleCounter(limits);
  const read = (head: (typeof heads)[number], i: number) => {
    if (head instanceof Refusal) return head;
    if (head.resource?.resourceType !== "Observation") return passedOver("not an Observation");
    if (!/^(POST|PUT)$/i.test(head.request?.method ?? "POST"))
      return passedOver("its method is not POST or PUT");
    if (!context.testData && isLabelledTest(meta)) return passedOver(TEST_DATA);
    const path = `entry[${i}].resource.`;
    return orRefusal(() =>
      readObservation(counted(parseEntry(observationEntry, i).resource), context, bundled, path),
    );
  };
  const entries: FhirRequest["entries"] = [];
  for (const [i, head] of heads.entries()) {
    entries.push(read(head, i));
    yield;
  }
  return { type, entries };
}

/** As `bundleSteps`, with no pause. */
export const readBundle = (body: unknown, limits: Limits, context: Context): FhirRequest =>
  withoutPause(bundleSteps(body, limits, context));
