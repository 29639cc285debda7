/** A session's device: its name up to the first dot. */
export const deviceOf = (session: string): string => session.split(".", 1)[0];

/** What follows the device and its dot, or "" for a name with no dot. */
export const channelOf = (session: string): string => session.slice(deviceOf(session).length + 1);
