import { expect, test } from "vitest";
import { isRedisUrl, parseRedisUrl } from "../../../src/store/redis/url.js";

const at = (host: string, port: number) => ({ host, port });

test.each([
  [
    "redis://db",
    { kind: "single", tls: false, addresses: [at("db", 6379)], database: 0, password: undefined },
  ],
  [
    "rediss://app:p%40ss@[::1]:7000/3",
    { tls: true, addresses: [at("::1", 7000)], database: 3, username: "app", password: "p@ss" },
  ],
  ["redis://:a@b/c:d#e?@db/", { addresses: [at("db", 6379)], username: undefined, password: "a@b/c:d#e?" }],
  ["redis://secret@db", { username: undefined, password: "secret" }],
  [
    "redis+sentinel://a,b:1/main/2",
    { kind: "sentinel", addresses: [at("a", 26379), at("b", 1)], primaryName: "main", database: 2 },
  ],
  ["REDISS+Cluster://a:1,b\n", { kind: "cluster", tls: true, addresses: [at("a", 1), at("b", 6379)] }],
])("reads %j", (url, expected) => {
  expect(isRedisUrl(url)).toBe(true);
  expect(parseRedisUrl(url)).toMatchObject(expected);
});

test.each([
  ["redis+ring://:secret@db", "is one of"],
  ["redis://:secret@", "malformed host"],
  ["redis://user:secret", "malformed host"],
  ["redis://:secret@db:70000", "port outside"],
  ["redis://:secret%@db", "%25"],
  ["redis://db?password=secret", "takes no options"],
  ["redis://:secret@a,b", "several hosts"],
  ["redis://db/secret", "not a number"],
  ["redis+sentinel://:secret@a", "primary's name"],
  ["redis+cluster://:secret@a/1", "only database 0"],
])("refuses %s and does not repeat it", (url, cause) => {
  expect(() => parseRedisUrl(url)).toThrow(cause);
  expect(() => parseRedisUrl(url)).not.toThrow("secret");
});
