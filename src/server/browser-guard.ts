import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { Refusal } from "../protocol/errors.js";
import type { Settings } from "./settings.js";

const parseUrl = (text: string) => (URL.canParse(text) ? new URL(text) : undefined);

/**
 * Keeps other people's web pages out. A browser lets any page open a socket to any server, and says whose page
 * it is in Origin. A page can also point its own name at this machine, and then only Host gives it away.
 */
export function browserGuard({ tokens, allowAnonymous, allowedHosts, allowedOrigins }: Settings) {
  const checksHost = allowedHosts !== undefined || (tokens.length === 0 && !allowAnonymous);
  const hosts = new Set(["localhost", ...(allowedHosts ?? [])]);

  return ({ host = "", origin }: IncomingHttpHeaders): void => {
    if (checksHost && host) {
      const name = parseUrl(`http://${host}`)?.hostname.replace(/^\[|\]$/g, "") ?? "";
      if (!hosts.has(name) && !isIP(name))
        throw new Refusal("forbidden", `the Host ${host} is not in allowedHosts`);
    }
    if (origin === undefined || allowedOrigins.includes(origin)) return;
    // The scheme is the page's own, as a proxy may have ended TLS.
    const page = parseUrl(origin);
    if (!page?.host || page.host !== parseUrl(`${page.protocol}//${host}`)?.host) {
      throw new Refusal("forbidden", `the Origin ${origin} is not in allowedOrigins`);
    }
  };
}
