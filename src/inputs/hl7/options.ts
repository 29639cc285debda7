import { z } from "zod";
import { listOf } from "../../protocol/lists.js";
import { parseZone } from "../zones.js";
import { encodingOf } from "./charset.js";
import { templateFault } from "./device-template.js";

const MAX_MISSING_VALUES = 64;

/** How to read one sender's messages. */
export const readingFields = {
  timezone: z
    .string()
    .refine((name) => parseZone(name), "expected a name such as Europe/Berlin, or an offset such as +02:00")
    .default("UTC")
    .describe("For a time with no offset, if MSH-7 has none either."),
  missingValues: listOf(z.number(), MAX_MISSING_VALUES)
    .default([])
    .describe("Numbers that this sender uses for no value, except in waveforms."),
  device: z
    .string()
    .superRefine((template, context) => {
      const message = templateFault(template);
      if (message) context.addIssue({ code: "custom", message });
    })
    .optional()
    .describe(
      "A template in place of the bed, such as {PV1-3.1}-{PV1-3.3}, or {peer} for the sender's address. Fields that may identify a patient are refused.",
    ),
  channels: z
    .record(z.string(), z.string().regex(/^[\w.-]{1,60}$/, "expected 1 to 60 letters, digits or . _ -"))
    .default({})
    .describe("The channel for a code or text in OBX-3."),
  waveforms: z
    .boolean()
    .default(false)
    .describe(
      "Takes rows of type NA that give their rate: in IHE's attribute rows, a row of type CD, or after an @ in their text. Their scale and markers of invalid data are applied.",
    ),
  testData: z.boolean().default(false).describe("Stores rows flagged DEMO, TEST or CAL in OBX-8."),
  productionOnly: z.boolean().default(false).describe("Rejects a message whose MSH-11 is not P."),
  charset: z
    .string()
    .refine((name) => encodingOf(name), "expected a character set such as utf-8, latin1 or gb18030")
    .optional()
    .describe("For messages with no MSH-18. By default UTF-8 is tried, and then Latin-1."),
};

export const readingOptions = z.object(readingFields);
export type ReadingOptions = z.output<typeof readingOptions>;
