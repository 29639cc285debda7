import { z } from "zod";
import { tlsFiles } from "../../tls-files.js";

const text = z.string().min(1).optional();

/** The config file's `redis` key. Where Redis is, and whether it speaks TLS, is in the store's URL. */
export const redisSettings = z.strictObject({
  waitForReplicas: z
    .int()
    .min(0)
    .max(16)
    .default(0)
    .describe("How many replicas must hold a write before it is acknowledged or shown to anyone."),
  timeoutMs: z
    .int()
    .min(100)
    .max(600_000)
    .default(5000)
    .describe(
      "How long Redis may stay silent, or take to come up when a node starts. Replicas get half of it.",
    ),
  keyPrefix: z
    .string()
    .regex(/^[A-Za-z0-9._:-]{1,64}$/, "expected 1 to 64 letters, digits or . _ : -")
    .default("steadyline")
    .describe("Lets several deployments share a Redis."),
  username: text,
  password: text,
  sentinelUsername: text,
  sentinelPassword: text,
  tls: tlsFiles
    .safeExtend({ serverName: text })
    .optional()
    .describe(
      "caFile for a private authority, certFile and keyFile for a client certificate, and serverName for servers that announce IP addresses.",
    ),
});

export type RedisSettings = z.output<typeof redisSettings>;
