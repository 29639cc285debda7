import { isIP } from "node:net";
import { z } from "zod";
import { DeriveRules, deriveSettings } from "../derived/rules.js";
import { readingsSettings } from "../inputs/payloads/mapping.js";
import { alertmanagerSettings } from "../links/alertmanager/settings.js";
import { hl7Settings, refuseOpenHl7Ports } from "../links/hl7/settings.js";
import { mqttSettings } from "../links/mqtt/settings.js";
import { definitionFields } from "../protocol/definition.js";
import { Refusal } from "../protocol/errors.js";
import { limits } from "../protocol/limits.js";
import { sessionPattern } from "../protocol/names.js";
import { faultsOf } from "../protocol/parse.js";
import { roles } from "../protocol/replies.js";
import { retentionSettings } from "../protocol/retention.js";
import { checkDefinition } from "../sessions/sessions.js";
import { redisSettings } from "../store/redis/settings.js";
import { isRedisUrl } from "../store/redis/url.js";
import { faultsFrom, SettingsFaults } from "./settings-faults.js";

const MIN_SAFE_TOKEN_LENGTH = 16;

const isOrigin = (text: string) => URL.canParse(text) && new URL(text).origin === text;

const token = z.strictObject({
  token: z
    .string()
    .regex(/^[!-~]+$/, "expected printable ASCII with no spaces")
    .refine(
      (text) => !/^\$(\w+|\{\w+\}|\(\w+\))$/.test(text),
      `looks like a variable that was not filled in: a config file takes "\${NAME}"`,
    ),
  role: z.enum(roles),
  name: z
    .string()
    .min(1)
    .max(100)
    .optional()
    .describe("Recorded with each action that the token is used for."),
  sessions: z.array(sessionPattern).default(["*"]).describe("The patterns that the token covers."),
});

export const settingsSchema = z.strictObject({
  host: z.string().min(1).default("127.0.0.1"),
  port: z.int().min(0).max(65_535).default(8080),
  dataDir: z
    .string()
    .min(1)
    .default("steadyline-data")
    .describe("The level store's folder, on a local disk."),
  store: z
    .string()
    .refine((store) => store === "level" || store === "memory" || isRedisUrl(store), {
      error: "expected level, memory or a Redis URL such as redis://127.0.0.1:6379",
    })
    .default("level")
    .describe("level (on disk), memory (lost at exit), or a Redis URL."),
  logLevel: z.enum(["silent", "error", "warn", "info", "debug"]).default("info"),
  allowAnonymous: z
    .boolean()
    .default(false)
    .describe(
      "Without tokens, lets anyone who can reach the port do anything. It also opens an HL7 port to every sender.",
    ),
  allowedHosts: z
    .array(
      z
        .string()
        .toLowerCase()
        .regex(/^[\w.-]+$/, "expected a host name with no port"),
    )
    .optional(),
  allowedOrigins: z
    .array(z.string().refine(isOrigin, "expected an origin such as https://ward.example.org, with no path"))
    .default([]),
  tokens: z.array(token).default([]),
  tls: z.strictObject({ certFile: z.string().min(1), keyFile: z.string().min(1) }).optional(),
  rules: z
    .array(z.strictObject({ match: sessionPattern, ...definitionFields }))
    .prefault([{ match: "*", filter: { type: "rm", width: 21, warmup: "grow" } }]),
  derive: deriveSettings,
  limits: limits.prefault({}),
  retention: retentionSettings.prefault({}),
  redis: redisSettings.prefault({}),
  mqtt: mqttSettings.optional(),
  alertmanager: alertmanagerSettings.optional(),
  readings: readingsSettings,
  hl7: hl7Settings.default([]),
  fhir: z.strictObject({ testData: z.boolean().default(false) }).prefault({}),
  patientKey: z.string().min(16).optional(),
});

/** Settings as users give them: all are optional. */
export type ServerSettings = z.input<typeof settingsSchema>;
export type Settings = z.output<typeof settingsSchema>;

function isLoopback(host: string): boolean {
  return host === "localhost" || host === "::1" || (isIP(host) === 4 && host.startsWith("127."));
}

/** What is allowed, but easily not what was meant. */
export function warningsOf({ tokens }: Settings): string[] {
  const short = tokens.flatMap(({ token }, i) =>
    token.length < MIN_SAFE_TOKEN_LENGTH ? `tokens[${i}]` : [],
  );
  return short.length > 0
    ? [`${short.join(", ")} can be guessed: use ${MIN_SAFE_TOKEN_LENGTH} characters or more`]
    : [];
}

/** What is wrong with settings whose keys each have the right form. */
function* faultsBetweenKeys(settings: Settings): Generator<string> {
  const { host, tokens, allowAnonymous } = settings;
  if (tokens.length === 0 && !allowAnonymous && !isLoopback(host))
    yield `host is ${host}, but with no tokens anyone there could read and delete every session: set tokens, or use serve --allow-anonymous`;
  yield* faultsFrom(() => refuseOpenHl7Ports(settings, isLoopback));
  const seen = new Set<string>();
  for (const [i, { token }] of tokens.entries()) {
    if (seen.has(token)) yield `tokens[${i}].token: the same as an earlier one`;
    seen.add(token);
  }
  for (const [i, { match: _match, ...definition }] of settings.rules.entries()) {
    try {
      checkDefinition(settings.limits, definition);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      yield `rules[${i}].${error.message}`;
    }
  }
  yield* new DeriveRules(settings.derive, settings.limits).faults;
}

/** Throws SettingsFaults if the keys do not fit together. */
export function refuseConflicts(settings: Settings): void {
  const faults = [...faultsBetweenKeys(settings)];
  if (faults.length > 0) throw new SettingsFaults(faults);
}

/** Throws SettingsFaults, a StartupError, if they cannot be used. */
export function parseSettings(input: unknown): Settings {
  const settings = settingsSchema.safeParse(input).data;
  if (!settings) throw new SettingsFaults(faultsOf(settingsSchema, input, "settings"));
  refuseConflicts(settings);
  return settings;
}
