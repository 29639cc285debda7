import { z } from "zod";
import { listOf } from "../../protocol/lists.js";
import { parseZone } from "../zones.js";
import { encodingOf } from "./charset.js";
import { templateFault } from "./device-template.js";

const MAX_MISSING_VALUES = 64;

/** How to read one sender's messages. docs/hl7.md explains each. */
export const readingFields = {
  timezone: z
    .string()
    .refine((name) => parseZone(name), "expected a name such as Europe/Berlin, or an offset such as +02:00")
    .default("UTC"),
  missingValues: listOf(z.number(), MAX_MISSING_VALUES).default([]),
  device: z
    .string()
    .superRefine((template, context) => {
      const message = templateFault(template);
      if (message) context.addIssue({ code: "custom", message });
    })
    .optional(),
  channels: z
    .record(z.string(), z.string().regex(/^[\w.-]{1,60}$/, "expected 1 to 60 letters, digits or . _ -"))
    .default({}),
  waveforms: z.boolean().default(false),
  testData: z.boolean().default(false),
  productionOnly: z.boolean().default(false),
  charset: z
    .string()
    .refine((name) => encodingOf(name), "expected a character set such as utf-8, latin1 or gb18030")
    .optional(),
};

export const readingOptions = z.object(readingFields);
export type ReadingOptions = z.output<typeof readingOptions>;
