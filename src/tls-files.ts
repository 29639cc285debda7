import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import { createSecureContext } from "node:tls";
import { z } from "zod";
import { StartupError } from "./protocol/startup-error.js";

const file = z.string().min(1).max(1024).optional();

/** This end's certificate and key, and the authority that must have signed the other end's. */
export const tlsFiles = z
  .strictObject({ caFile: file, certFile: file, keyFile: file })
  .refine((tls) => !tls.certFile === !tls.keyFile, "give certFile and keyFile together");

export type Credentials = Partial<Record<"ca" | "cert" | "key", Buffer>>;
/** What the files of each `tls` setting hold, by its path, such as `hl7[0].tls`. */
export type Certificates = ReadonlyMap<string, Credentials>;

/** Throws a `Failure` that names `setting` if the files cannot be used. */
export function readTlsFiles(
  tls: z.output<typeof tlsFiles>,
  setting: string,
  Failure: new (message: string) => Error = StartupError,
): Credentials {
  const [ca, cert, key] = (["caFile", "certFile", "keyFile"] as const).map((field) => {
    try {
      return tls[field] === undefined ? undefined : readFileSync(tls[field]);
    } catch (error) {
      throw new Failure(`${setting}.${field}: cannot use it: ${(error as Error).message}`);
    }
  });
  try {
    // Node would take any text for a list of no authorities.
    if (ca) new X509Certificate(ca);
    createSecureContext({ ca, cert, key });
    return { ca, cert, key };
  } catch (error) {
    const paths = [tls.caFile, tls.certFile, tls.keyFile].filter(Boolean).join(", ");
    throw new Failure(`${setting}: cannot use ${paths}: ${(error as Error).message}`);
  }
}
