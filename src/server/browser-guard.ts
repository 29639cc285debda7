import type { IncomingHttpHeaders } from "node:http";
import { isIP } from "node:net";
import { ThrottledLog } from "../links/throttled-log.js";
import { Refusal } from "../protocol/errors.js";
import type { Service } from "./service.js";

const MAX_LOGGED_LENGTH = 200;

const parseUrl = (text: string) => (URL.canParse(text) ? new URL(text) : undefined);

/**
 * Keeps other people's web pages out. A browser lets any page open a socket to any server, and says whose page
 * it is in Origin. A page can also point its own name at this machine, and then only Host gives it away.
 */
export function browserGuard(service: Service) {
  const log = new ThrottledLog(service, "a request is refused");

  /** It is logged too, since a browser hides the answer from the page. */
  function refusal(header: string, value: string, setting: string): Refusal {
    const describe = (shown: string) => `the ${header} ${shown} is not in ${setting}`;
    log.warn(setting, `${describe(value.slice(0, MAX_LOGGED_LENGTH))}; add it there if it is yours`);
    return new Refusal("forbidden", describe(value));
  }

  return ({ host = "", origin }: IncomingHttpHeaders): void => {
    const { tokens, allowAnonymous, allowedHosts, allowedOrigins } = service.settings;
    const checksHost = allowedHosts !== undefined || (tokens.length === 0 && !allowAnonymous);
    if (checksHost && host) {
      const name = parseUrl(`http://${host}`)?.hostname.replace(/^\[|\]$/g, "") ?? "";
      if (name !== "localhost" && !allowedHosts?.includes(name) && !isIP(name))
        throw refusal("Host", host, "allowedHosts");
    }
    if (origin === undefined || allowedOrigins.includes(origin)) return;
    // The scheme is the page's own, as a proxy may have ended TLS.
    const page = parseUrl(origin);
    if (!page?.host || page.host !== parseUrl(`${page.protocol}//${host}`)?.host) {
      throw refusal("Origin", origin, "allowedOrigins");
    }
  };
}
