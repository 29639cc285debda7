export { channelOf, deviceOf } from "../protocol/devices.js";

/** Whether a name fits a pattern in which `*` is any run of characters. Only the latest `*` is ever retried. */
export function matches(pattern: string, name: string): boolean {
  let [p, n, star, resumeAt] = [0, 0, -1, 0];
  while (n < name.length) {
    if (pattern[p] === "*") {
      star = p++;
      resumeAt = n;
    } else if (pattern[p] === name[n]) {
      p++;
      n++;
    } else if (star >= 0) {
      p = star + 1;
      n = ++resumeAt;
    } else {
      return false;
    }
  }
  while (pattern[p] === "*") p++;
  return p === pattern.length;
}
