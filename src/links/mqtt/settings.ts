import { z } from "zod";
import { isNumbered, mappingFields, placeholdersOf } from "../../inputs/payloads/mapping.js";
import { sessionPattern } from "../../protocol/names.js";
import { tlsFiles } from "../../tls-files.js";
import { isFilter, isWildcardLevel } from "./filters.js";

export const DEFAULT_SHARE_GROUP = "steadyline";
/** The broker is asked to drop larger packets itself. Smaller ones come through, to be counted. */
export const MAX_PACKET_BYTES = 16 * 2 ** 20;
export const MAX_FILTER_LENGTH = 1024;

function isBrokerUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, hostname, username, password } = new URL(text);
  try {
    decodeURIComponent(`${username}:${password}`);
  } catch {
    return false;
  }
  return /^(mqtt|ws)s?:$/.test(protocol) && hostname !== "";
}

const UNQUOTED =
  'expected a topic filter, but it is empty: in YAML a bare # starts a comment, so quote it, as "#"';

const text = z.string().min(1).max(1024);
const filter = z
  .string({ error: ({ input }) => (input === null ? UNQUOTED : undefined) })
  .min(1)
  .max(MAX_FILTER_LENGTH)
  .refine(
    (topic) => !topic.includes("*"),
    "* is no MQTT wildcard: use + for one level, or # for all the rest",
  )
  .refine(isFilter, "expected a topic filter, in which + is a whole level and # the whole last one")
  .refine((topic) => !/^\$(share|queue)\//.test(topic), "give the plain topic: shareGroup sets the sharing");

const route = z
  .strictObject({ topic: filter, ...mappingFields })
  .superRefine(({ topic, device }, context) => {
    const count = topic.split("/").filter(isWildcardLevel).length;
    const stray = placeholdersOf(device).find((n) => isNumbered(n) && (Number(n) < 1 || Number(n) > count));
    if (stray === undefined) return;
    const message = `{${stray}} is no wildcard of ${topic}, which has ${count}, counted from {1}`;
    context.addIssue({ code: "custom", path: ["device"], message });
  });

const publish = z
  .strictObject({
    topic: text
      .refine((topic) => /^(?!\$)[^+#{}\0]+$/.test(topic.replaceAll("{session}", "x")), {
        error: "expected a topic with no wildcard, such as steadyline/{session}",
      })
      .default("steadyline/{session}"),
    sessions: z.array(sessionPattern).default(["*"]).describe("Patterns of the sessions to publish."),
    qos: z.literal([0, 1]).default(1),
    retain: z.boolean().optional().describe("Retains estimates. Default: on only with homeAssistant."),
    maxQueued: z
      .int()
      .min(1)
      .default(100_000)
      .describe("How many estimates may wait for the broker before the oldest are dropped."),
    homeAssistant: z.boolean().default(false).describe("Announces the sessions by MQTT discovery."),
  })
  .refine(({ topic, homeAssistant }) => !homeAssistant || topic.includes("{session}"), {
    path: ["topic"],
    error: "Home Assistant needs a topic for each session: put {session} in it",
  })
  // Home Assistant subscribes only after it has heard of a session, and again at each restart.
  .transform((given) => ({ ...given, retain: given.retain ?? given.homeAssistant }));

/** The config file's `mqtt` key. */
export const mqttSettings = z
  .strictObject({
    url: z
      .string()
      .refine(isBrokerUrl, "expected a URL such as mqtt://broker:1883, or mqtts, ws or wss")
      .describe("The broker: mqtt://, mqtts://, ws:// or wss://. It may hold the credentials."),
    username: text.optional(),
    password: z.string().min(1).max(16_384).optional(),
    tls: tlsFiles
      .optional()
      .describe("caFile for a private authority; certFile and keyFile for a client certificate."),
    clientId: text
      .optional()
      .describe(
        "It must be stable and unique. The level store keeps one in its folder. Otherwise it derives from the host name, address and port, so set it if two servers share those.",
      ),
    protocolVersion: z
      .literal([4, 5])
      .optional()
      .describe("5, or 4 for MQTT 3.1.1. By default both are tried."),
    keepAliveSeconds: z.int().min(1).max(65_535).default(30),
    sessionExpirySeconds: z
      .int()
      .min(0)
      .max(2 ** 32 - 1)
      .optional()
      .describe(
        "How long an MQTT 5 broker keeps messages for an absent server. Default: 7 days, or 1 hour when sharing.",
      ),
    shareGroup: z
      .union([z.literal(false), z.string().regex(/^[\w.-]+$/, "expected letters, digits and . _ -")])
      .default(DEFAULT_SHARE_GROUP)
      .describe("The shared subscription of the nodes on one Redis, or false for none."),
    topics: z
      .array(z.preprocess((topic: string | z.input<typeof route>) => routeOf(topic), route))
      .default([])
      .describe("Topic filters to read, each perhaps with a mapping. The first that matches applies."),
    ignore: z.array(filter).default([]).describe("Topic filters to leave out."),
    maxPayloadBytes: z
      .int()
      .min(1)
      .max(MAX_PACKET_BYTES / 2)
      .default(65_536)
      .describe("A larger message is dropped."),
    publish: z
      .preprocess((given: boolean | z.input<typeof publish>) => publishOf(given), publish.optional())
      .optional()
      .describe("Publishes estimates and alerts: true, or how to."),
  })
  .refine(({ topics, publish }) => topics.length > 0 || publish, "give topics to read, or publish, or both")
  .refine(({ url, tls }) => !tls || /^(mqtts|wss):/i.test(url), {
    path: ["url"],
    error: "tls is set, so the URL must start with mqtts:// or wss://",
  });

const routeOf = (topic: unknown) => (typeof topic === "string" || topic === null ? { topic } : topic);
const publishOf = (given: unknown) => (given === true ? {} : given === false ? undefined : given);

export type MqttSettings = z.output<typeof mqttSettings>;
export type PublishSettings = z.output<typeof publish>;
