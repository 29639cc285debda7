import { decodeRecord } from "../codec.js";
import { type Change, isDocument } from "../store.js";

// A message is a letter for its kind, the write's token, a space, the epoch, a newline, and any body.
// Nodes of different releases exchange these while a deployment is upgraded.

export interface Channels {
  /** Followed by a session's name. */
  news: string;
  /** Followed by how the names that a node watches start. Nothing is sent here: listeners are counted. */
  markers: string;
}

export const MARKER_LENGTH = 32;

/** Channels are common to all the databases of a server, so they name theirs. */
export const channelsOf = (prefix: string, database: number): Channels => ({
  news: `${prefix}/${database}/news/`,
  markers: `${prefix}/${database}/wanted/`,
});

/** Created, appended, events and deleted. The body of the second is a record, and of the third a JSON list. */
export type NewsKind = "c" | "a" | "e" | "d";

export const encodeNews = (kind: NewsKind, token: string, epoch: string, body: Buffer | string): Buffer =>
  Buffer.concat([Buffer.from(`${kind}${token} ${epoch}\n`), Buffer.from(body)]);

/** Undefined for the news of `node` itself, of a document, and for a kind that this release does not know. */
export function decodeNews(name: string, message: Buffer, node: string): Change | undefined {
  const end = message.indexOf("\n");
  const header = message.toString("utf8", 0, end);
  if (header.startsWith(node, 1) || isDocument(name)) return undefined;
  const epoch = header.slice(header.indexOf(" ") + 1);
  if (header[0] === "a")
    return { kind: "appended", name, epoch, record: decodeRecord(message.subarray(end + 1)) };
  if (header[0] === "e")
    return { kind: "events", name, epoch, events: JSON.parse(message.toString("utf8", end + 1)) };
  if (header[0] === "c") return { kind: "created", name, epoch };
  return header[0] === "d" ? { kind: "deleted", name, epoch } : undefined;
}
