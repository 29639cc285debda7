import { invalid } from "../../protocol/parse.js";
import type { Steps } from "../../protocol/steps.js";

const MAX_DEPTH = 1000;
const SPACE = /[ \t\r\n]*/y;
const WORD = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
/** What C's printf and Python write for a failed reading, which is not JSON. */
const NAN = /-?(?:nan|infinity|inf)\b/iy;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids them in strings.
const STRING_PART = /[^"\\\0-\x1f]+|\\["\\/bfnrt]|\\u[\da-fA-F]{4}/y;

/**
 * The text with null for each bare NaN, or else its first fault. The runtime's own messages differ between versions, may
 * give no place, and quote the text, which must stay out of the log.
 */
function* mend(text: string): Steps<string | [at: number, cause: string]> {
  let at = 0;
  let mended = "";
  let copiedTo = 0;
  const take = (pattern: RegExp) => {
    pattern.lastIndex = at;
    const found = pattern.test(text);
    if (found) at = pattern.lastIndex;
    return found;
  };
  const takeMark = (mark: string) => take(SPACE) && text[at] === mark && ++at > 0;
  const endString = () => {
    while (take(STRING_PART));
    return text[at] === '"' && ++at > 0;
  };
  const badString = "expected a closing quote, or a valid escape such as \\n";
  const closers: string[] = [];
  while (closers.length <= MAX_DEPTH) {
    yield;
    if (closers.at(-1) === "}") {
      if (!takeMark('"')) return [at, "expected a key in double quotes"];
      if (!endString()) return [at, badString];
      if (!takeMark(":")) return [at, "expected a colon after the key"];
    }
    const closer = takeMark("{") ? "}" : takeMark("[") && "]";
    if (closer) {
      if (!takeMark(closer)) {
        closers.push(closer);
        continue;
      }
    } else if (takeMark('"')) {
      if (!endString()) return [at, badString];
    } else if (!take(WORD)) {
      mended += `${text.slice(copiedTo, at)}null`;
      if (!take(NAN)) return [at, "expected a value"];
      copiedTo = at;
    }
    while (closers.length > 0 && takeMark(closers[closers.length - 1])) closers.pop();
    if (closers.length === 0) {
      take(SPACE);
      return at === text.length ? mended + text.slice(copiedTo) : [at, "expected the end of the text"];
    }
    if (!takeMark(",")) return [at, `expected a comma or ${closers.at(-1)}`];
  }
  return [at, `it is nested more than ${MAX_DEPTH} deep`];
}

/** JSON in which a bare NaN or Infinity is null. A refusal gives the place and the cause; `whole` names the text. */
export function* parseDeviceJson(text: string, whole: string): Steps<unknown> {
  try {
    return JSON.parse(text);
  } catch {
    const mended = yield* mend(text);
    if (typeof mended === "string") return JSON.parse(mended);
    const [at, cause] = mended;
    const lines = text.slice(0, at).split("\n");
    const place = `line ${lines.length}, column ${lines[lines.length - 1].length + 1}`;
    throw invalid(`${whole}: not valid JSON at ${place}: ${cause}`);
  }
}
