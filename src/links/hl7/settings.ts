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
    listen: z.strictObject({ host: host.optional(), port: port.default(DEFAULT_PORT) }).optional(),
    connect: z.strictObject({ host, port: port.min(1) }).optional(),
    allowFrom: z
      .array(z.string().refine(isNetwork, "expected an IP address, or a network such as 10.0.0.0/24"))
      .min(1)
      .optional(),
    tls: tlsFiles.optional(),
    ack: z.enum(ackModes).default("auto"),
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

/** docs/hl7.md explains each. */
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
