import { z } from "zod";
import { tlsFiles } from "../../tls-files.js";

const text = z.string().min(1).optional();

/** The config file's `redis` key. Where Redis is, and whether it speaks TLS, is in the store's URL. */
export const redisSettings = z.strictObject({
  /** How many replicas must hold a write before it is acknowledged or shown to anyone. */
  waitForReplicas: z.int().min(0).max(16).default(0),
  /** How long Redis may stay silent before it counts as away. Replicas get half of it. */
  timeoutMs: z.int().min(100).max(600_000).default(5000),
  keyPrefix: z
    .string()
    .regex(/^[A-Za-z0-9._:-]{1,64}$/, "expected 1 to 64 letters, digits or . _ : -")
    .default("steadyline"),
  username: text,
  password: text,
  sentinelUsername: text,
  sentinelPassword: text,
  tls: tlsFiles.safeExtend({ serverName: text }).optional(),
});

export type RedisSettings = z.output<typeof redisSettings>;
