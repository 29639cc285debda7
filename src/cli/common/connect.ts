import { type Client, type ClientOptions, createClient, SteadylineError } from "../../client/index.js";
import { tokenFault } from "../../client/token.js";
import { EXIT, Failure } from "./failure.js";
import type { ServerFlags } from "./server-flags.js";

export const tell = (news: string): void => void process.stderr.write(`steadyline: ${news}\n`);

/**
 * Hands a connected client to `work`. A server that is not there at the start is a failure at once; one
 * that goes away later is waited for, and `tell` hears of it.
 */
export async function withClient(
  { url, token }: ServerFlags,
  options: ClientOptions,
  tell: (news: string) => void,
  work: (client: Client) => Promise<void>,
): Promise<void> {
  const fault = tokenFault(token || undefined);
  if (fault) throw new Failure(`--${fault.message}`, EXIT.usage);
  let client: Client | undefined;
  let lastRefusal = "";
  const onRetry = ({ message }: SteadylineError) => {
    if (message !== lastRefusal) tell(`${message}; trying again`);
    lastRefusal = message;
  };
  try {
    // `work` awaits all that it starts, and so meets every error itself.
    client = createClient(url.includes("://") ? url : `http://${url}`, {
      ...options,
      token,
      onRetry,
      onError: () => {},
    });
    await firstConnection(client);
    let isAway = false;
    client.onState(({ status, error }) => {
      if (status === "reconnecting" && !isAway) tell(`${error?.message}; trying again`);
      if (status === "connected") tell("connected again");
      isAway = status === "reconnecting";
    });
    await work(client);
  } catch (error) {
    if (!(error instanceof SteadylineError)) throw error;
    throw client ? failureOf(error, token) : new Failure(`--${error.message}`, EXIT.usage);
  } finally {
    await client?.close({ timeoutMs: 0 });
  }
}

function firstConnection(client: Client): Promise<void> {
  return new Promise((resolve, reject) => {
    const remove = client.onState(({ status, error }) => {
      remove();
      if (status === "connected") resolve();
      else reject(error);
    });
  });
}

export function failureOf({ code, message, session }: SteadylineError, token: string | undefined): Failure {
  if (code === "unreachable")
    return new Failure(`${message}. Check --url, and that the server is running`, EXIT.unreachable);
  if (code === "unauthorized") {
    return new Failure(
      token
        ? "the server does not know this token: check --token"
        : "the server needs a token: give --token, or set STEADYLINE_TOKEN",
      EXIT.refused,
    );
  }
  const about = session === undefined || message.includes(session) ? "" : `${session}: `;
  return new Failure(`the server refused: ${about}${message}`, EXIT.refused);
}
