import { SteadylineError } from "./errors.js";

export interface Address {
  /** Ends in `/v1`. */
  http: string;
  socket: string;
}

/** Takes the server's root, under any path prefix, or its socket's own URL. */
export function addressOf(url: string | URL): Address {
  const parsed = parse(url);
  if (!parsed || !/^(http|ws)s?:$/.test(parsed.protocol)) {
    throw new SteadylineError("invalid", "url: expected http(s):// or ws(s)://, as in http://127.0.0.1:8080");
  }
  if (parsed.username || parsed.password) {
    throw new SteadylineError("invalid", "url: holds a user or password; give the option token instead");
  }
  const secure = ["https:", "wss:"].includes(parsed.protocol) ? "s" : "";
  const root = parsed.host + parsed.pathname.replace(/(\/v1\/ws)?\/*$/, "");
  return { http: `http${secure}://${root}/v1`, socket: `ws${secure}://${root}/v1/ws` };
}

function parse(url: string | URL): URL | undefined {
  try {
    return new URL(url);
  } catch {
    return undefined;
  }
}
