import { isUtf8 } from "node:buffer";
import { stripVTControlCharacters } from "node:util";
import { FileError, FlagNeeded, quoted } from "../file-error.js";
import { type Chunks, peekBytes } from "./source.js";

const MAX_LINE_BYTES = 4 * 2 ** 20;
/** A JSON document takes about ten times its size in memory, and may well be one line. */
export const MAX_JSON_BYTES = 32 * 2 ** 20;
export const TOO_MUCH_JSON = `it is over ${MAX_JSON_BYTES / 2 ** 20} MiB of JSON in one piece: pipe it in through jq -c '.[]'`;
export const FALLBACK_ENCODING = "windows-1252";
// biome-ignore lint/suspicious/noControlCharactersInRegex: a logger's padding, and DOS's end of file
const PADDING = /[\uFEFF\0\x1a]/g;
const LF = 0x0a;
const CR = 0x0d;

/** What reading a text has shown so far. */
export interface TextFacts {
  encoding: string;
  /** The number of the last line, if no line break follows it. */
  unendedLine?: number;
}

/**
 * The lines of a text, in batches, each as soon as its end has arrived. Without `encoding` the text is
 * UTF-8, UTF-16 or Windows-1252.
 */
export async function* readLines(
  chunks: Chunks,
  encoding: string | undefined,
  facts: TextFacts = { encoding: "" },
): AsyncGenerator<string[]> {
  let rest: Uint8Array[] = [];
  let restBytes = 0;
  let maxBytes: number | undefined;
  let afterCr = false;
  let count = 0;
  for await (const whole of transcoded(chunks, encoding, facts)) {
    if (whole.length === 0) continue;
    if (whole.includes(0) && whole.some((byte) => byte > 0 && byte < 9)) {
      throw new FileError("it is not text: save it as CSV, or for a WFDB record name its .hea file");
    }
    maxBytes ??= /^\s*[[{]/.test(Buffer.from(whole.subarray(0, 64)).toString())
      ? MAX_JSON_BYTES
      : MAX_LINE_BYTES;
    const chunk: Uint8Array = afterCr && whole[0] === LF ? whole.subarray(1) : whole;
    const end = Math.max(chunk.lastIndexOf(LF), chunk.lastIndexOf(CR)) + 1;
    afterCr = chunk.at(-1) === CR;
    if (end > 0) {
      const lines = decode(Buffer.concat([...rest, chunk.subarray(0, end)]), facts).slice(0, -1);
      [rest, restBytes] = [[], 0];
      count += lines.length;
      yield lines;
    }
    rest.push(chunk.subarray(end));
    restBytes += chunk.length - end;
    if (restBytes > MAX_JSON_BYTES) throw new FileError(TOO_MUCH_JSON);
    if (restBytes > maxBytes)
      throw new FileError(`a line is over ${maxBytes / 2 ** 20} MiB long: put one row on each line`);
  }
  if (restBytes === 0) return;
  facts.unendedLine = count + 1;
  yield decode(Buffer.concat(rest), facts);
}

/** Joined files have a byte-order mark in the middle and may mix encodings; a console's log has colours. */
function decode(bytes: Buffer, facts: TextFacts): string[] {
  if (isUtf8(bytes)) return split(stripVTControlCharacters(bytes.toString()).replace(PADDING, ""));
  facts.encoding = FALLBACK_ENCODING;
  // Without `stream`, Node 20 decodes this as Latin-1 and loses € and the dashes.
  const legacy = new TextDecoder(FALLBACK_ENCODING);
  return split(bytes.toString("latin1")).map((line) => {
    const raw = Buffer.from(line, "latin1");
    return isUtf8(raw) ? decode(raw, facts)[0] : legacy.decode(raw, { stream: true });
  });
}

const split = (text: string) => text.split(text.includes("\r") ? /\r\n?|\n/ : "\n");

/** The bytes as UTF-8 if their encoding is stated or is UTF-16, and otherwise as they are. */
async function* transcoded(source: Chunks, stated: string | undefined, facts: TextFacts): Chunks {
  // "5\n" is a whole line, and must not wait for more.
  const isLine = (head: Buffer) =>
    head.length > 1 && head.includes(LF) && !head.includes(0) && head[0] < 0xfe;
  const { head, chunks } = await peekBytes(source, (bytes) => bytes.length >= 4 || isLine(bytes));
  const decoder = decoderFor(head.toString("hex", 0, 4), stated);
  facts.encoding = decoder?.encoding ?? "utf-8";
  for await (const chunk of chunks)
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
}

/** A byte-order mark wins over the stated encoding, as it does in a browser. */
function decoderFor(hex: string, stated: string | undefined): TextDecoder | undefined {
  if (stated !== undefined && !/^(?:fffe|feff|efbbbf)/.test(hex)) {
    try {
      return new TextDecoder(stated);
    } catch {
      throw new FlagNeeded(
        `--encoding is ${quoted(stated)}, which is unknown: give a name such as shift_jis, gbk or windows-1251`,
      );
    }
  }
  if (/^(?:fffe|..00..00)/.test(hex)) return new TextDecoder("utf-16le");
  return /^(?:feff|00..00..)/.test(hex) ? new TextDecoder("utf-16be") : undefined;
}
