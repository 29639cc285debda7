import { onTestFinished } from "vitest";
import { createClient } from "../../../src/client/index.js";
import { startServer } from "../../support/server.js";

export const ADMIN = { token: "the-token-of-the-admin", role: "admin" };
export const bearer = ({ token }) => ({ authorization: `Bearer ${token}` });
export const rule = (match: string, more = {}) => ({ match, filter: { type: "none" }, ...more });

/** A server in this process. `reloadWith` reloads it with its first settings, overridden by those given. */
export async function startReloadable(settings = {}, parts = {}) {
  const first = { port: 0, store: "memory", logLevel: "silent", ...settings };
  let next = first;
  const server = await startServer(first, { reloadFrom: () => next, ...parts });
  const edit = (changes: object) => {
    next = { ...first, ...changes };
  };
  return {
    ...server,
    edit,
    reloadWith(changes: object) {
      edit(changes);
      return server.reload();
    },
    client(options = {}) {
      const client = createClient(server.url, options);
      onTestFinished(() => client.close());
      return client;
    },
  };
}
