import { z } from "zod";

/** The labels that Steadyline gives, which `labels` may therefore not set. */
const OWN_LABELS = ["alertname", "session", "device", "severity", "missed"];

function isBaseUrl(text: string): boolean {
  if (!URL.canParse(text)) return false;
  const { protocol, search, hash } = new URL(text);
  return /^https?:$/.test(protocol) && !search && !hash;
}

const url = z
  .string()
  .refine(isBaseUrl, { error: "expected a URL such as http://alertmanager:9093", abort: true })
  .refine((text) => !/\/api\/v\d(\/alerts)?\/?$/.test(text), "give the address without /api/v2/alerts");

/** The config file's `alertmanager` key. */
export const alertmanagerSettings = z.strictObject({
  urls: z
    .array(url)
    .min(1)
    .max(16)
    .describe("Every member of a cluster, rather than its load balancer. A URL may hold USER:PASSWORD@."),
  token: z
    .string()
    .regex(/^[!-~]+$/, "expected printable ASCII with no spaces")
    .optional()
    .describe("A bearer token, for the URLs that hold no password."),
  labels: z
    .record(z.string(), z.string().min(1).max(1024))
    .superRefine((labels, context) => {
      for (const name of Object.keys(labels)) {
        if (/^[A-Za-z]\w*$/.test(name) && !OWN_LABELS.includes(name)) continue;
        const message = `expected a name of letters, digits and _, other than ${OWN_LABELS.join(", ")}`;
        context.addIssue({ code: "custom", path: [name], message });
      }
    })
    .default({})
    .describe("More labels for every alert. They may not replace those that Steadyline sets."),
  resendMs: z
    .int()
    .min(100)
    .max(3_600_000)
    .default(30_000)
    .describe("How often each node sends all active alerts again."),
  holdMs: z
    .int()
    .min(0)
    .max(3_600_000)
    .default(60_000)
    .describe("How long a missed alert fires at least. Keep it above Alertmanager's group_wait."),
  timeoutMs: z.int().min(100).max(600_000).default(10_000).describe("How long a request may take."),
  maxQueued: z.int().min(1).default(10_000).describe("How many alerts may wait for each URL."),
});

export type AlertmanagerSettings = z.output<typeof alertmanagerSettings>;

/** Alertmanager resolves an alert by itself once ten resends in a row have not come. */
export const expiryOf = ({ resendMs }: AlertmanagerSettings): number => 10 * resendMs;
