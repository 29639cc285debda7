// Names and patterns with no schema, so that the client can use them too.

/** A session's device: its name up to the first dot. */
export const deviceOf = (session: string): string => {
  const dot = session.indexOf(".");
  return dot < 0 ? session : session.slice(0, dot);
};

/** What follows the device and its dot, or "" for a name with no dot. */
export const channelOf = (session: string): string => session.slice(deviceOf(session).length + 1);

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
