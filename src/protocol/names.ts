import { z } from "zod";

const NAME = /^[A-Za-z0-9][A-Za-z0-9._:-]{0,127}$/;
const PATTERN = /^[A-Za-z0-9*][A-Za-z0-9._:*-]{0,127}$/;
const NAME_RULE = "expected 1 to 128 letters, digits or . _ : -, starting with a letter or digit";

export const sessionName = z.string().regex(NAME, NAME_RULE);
export const sessionPattern = z.string().regex(PATTERN, `${NAME_RULE}; * matches any run of characters`);

export const isSessionName = (text: string): boolean => NAME.test(text);
export const isWildcard = (pattern: string): boolean => pattern.includes("*");

/** What every name that matches the pattern starts with. */
export const prefixOf = (pattern: string): string => pattern.split("*", 1)[0];

export type Matcher = (name: string) => boolean;

/** Not a regular expression, which would backtrack for ever on `*a*a*a*a*a*a*b`. */
export function matcher(pattern: string): Matcher {
  if (!isWildcard(pattern)) return (name) => name === pattern;
  const [first, ...middle] = pattern.split("*");
  const last = middle.pop() ?? "";
  return (name) => {
    if (!name.startsWith(first)) return false;
    let at = first.length;
    for (const part of middle) {
      const found = name.indexOf(part, at);
      if (found < 0) return false;
      at = found + part.length;
    }
    return name.length - last.length >= at && name.endsWith(last);
  };
}
