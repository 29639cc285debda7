import { z } from "zod";
import { ackModes } from "../../inputs/hl7/ack.js";
import { readingFields } from "../../inputs/hl7/options.js";
import { StartupError } from "../../protocol/startup-error.js";
import { tlsFiles } from "../../tls-files.js";
import { isNetwork } from "./addresses.js";

/** The port that IANA lists for HL7. */
const DEFAULT_PORT = 2575;

const host = z.string().min(1);
const port = z.int().min(0).max(65_535);

const entry = z
  .strictObject({
    listen: z
      .strictObject({ host: host.optional(), port: port.default(DEFAULT_PORT) })
      .optional()
      .describe("Where monitors connect to."),
    connect: z
      .strictObject({ host, port: port.min(1) })
      .optional()
      .describe("In place of listen: a gateway to dial and redial."),
    allowFrom: z
      .array(z.string().refine(isNetwork, "expected an IP address, or a network such as 10.0.0.0/24"))
      .min(1)
      .optional()
      .describe("The addresses and networks that may connect."),
    tls: tlsFiles
      .optional()
      .describe(
        "certFile and keyFile are Steadyline's own. caFile verifies the other end, so with listen it demands client certificates.",
      ),
    ack: z
      .enum(ackModes)
      .default("auto")
      .describe(
        "strict follows HL7 to the letter: CA and then AA where both are asked for, and AE or CE for an unreadable frame. original always answers AA or AR. none is for a sender that reads no ACKs.",
      ),
    ...readingFields,
  })
  .refine(({ listen, connect }) => !listen !== !connect, "give either listen or connect")
  .refine(({ connect, allowFrom }) => !(connect && allowFrom), {
    path: ["allowFrom"],
    error: "only for listen: remove it, as connect reaches one host",
  })
  .refine(({ listen, tls }) => !listen || !tls || tls.certFile, {
    path: ["tls"],
    error: "to listen with TLS, give certFile and keyFile",
  });

/** The config file's `hl7` key. */
export const hl7Settings = z.array(entry);

export type Hl7Entry = z.output<typeof entry>;

/** MLLP has no login, so a port beyond loopback must say who may connect. Throws StartupError if one does not. */
export function refuseOpenHl7Ports(
  settings: { hl7: Hl7Entry[]; host: string; allowAnonymous: boolean },
  isLoopback: (host: string) => boolean,
): void {
  for (const [i, { listen, allowFrom, tls }] of settings.hl7.entries()) {
    const address = listen?.host ?? settings.host;
    if (!listen || allowFrom || tls?.caFile || settings.allowAnonymous || isLoopback(address)) continue;
    throw new StartupError(
      `hl7[${i}] listens on ${address}, but MLLP has no login, so anyone there could send readings: ` +
        "set its allowFrom, or tls.caFile for client certificates, or use serve --allow-anonymous",
    );
  }
}
