import { Refusal } from "../../src/protocol/errors.js";
import type { Store } from "../../src/store/store.js";

/** `store`, with each call that returns a promise passed through `around`. */
export function intercept(
  store: Store,
  around: (method: string, call: () => Promise<unknown>, args: unknown[]) => Promise<unknown>,
) {
  const methods = [
    "create",
    "append",
    "load",
    "read",
    "list",
    "trim",
    "remove",
    "listActive",
    "listLatest",
    "due",
    "readSummaries",
    "writeSummaries",
  ];
  return new Proxy(store, {
    get(target, key: string) {
      if (typeof target[key] !== "function") return target[key];
      const method = target[key].bind(target);
      return methods.includes(key) ? (...args) => around(key, () => method(...args), args) : method;
    },
  });
}

/** `store`, with writes that wait until `release` is called. */
export function stalled(store: Store) {
  let release = () => {};
  const released = new Promise<void>((resolve) => {
    release = resolve;
  });
  const waiting = { writes: 0 };
  const around = async (method: string, call: () => Promise<unknown>) => {
    if (method === "create" || method === "append") {
      waiting.writes++;
      await released;
    }
    return call();
  };
  return { store: intercept(store, around), release, waiting };
}

export const outage = () => new Refusal("unavailable", "the store is away");
