import { createHash, randomBytes } from "node:crypto";
import { readFile, writeFile } from "node:fs/promises";
import { hostname } from "node:os";
import { join } from "node:path";
import { StartupError } from "../../../protocol/startup-error.js";

const FILE = "mqtt-client-id";

/** Every broker must take 23 letters and digits. */
const idOf = (bytes: Buffer) => `steadyline${bytes.toString("hex", 0, 6)}`;

/** Kept with the data, so that it outlives a container and its host name. */
export async function storedClientId(dataDir: string): Promise<string> {
  const path = join(dataDir, FILE);
  try {
    const stored = await readFile(path, "utf8").catch((error: NodeJS.ErrnoException) => {
      if (error.code === "ENOENT") return "";
      throw error;
    });
    if (stored.trim() !== "") return stored.trim();
    const id = idOf(randomBytes(6));
    await writeFile(path, `${id}\n`, { flush: true });
    return id;
  } catch (error) {
    throw new StartupError(`mqtt: cannot keep the client id: ${(error as Error).message}. Set mqtt.clientId`);
  }
}

export const hashedId = (text: string): string => idOf(createHash("sha256").update(text).digest());

/**
 * For a node with no data folder. No two of one deployment have the same host name and address, but two deployments
 * from the same manifests do, so a shared store's own id goes into it too.
 */
export const derivedClientId = (url: string, deploymentId?: string): string =>
  hashedId(`${hostname()} ${new URL(url).host}${deploymentId === undefined ? "" : ` ${deploymentId}`}`);
