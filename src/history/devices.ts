import type { DevicePage } from "../protocol/history.js";
import { deviceOf, type Matcher, matcher, prefixOf } from "../protocol/name-parts.js";
import { infoOf, matching } from "../store/paging.js";
import type { SessionInfo, Store } from "../store/store.js";

export interface DeviceQuery {
  /** Of a session's name or of its device. */
  match: string;
  covers: Matcher;
  after?: string;
  limit: number;
}

/** A session learns of a stay that began with another's sample only later, so the latest counts. */
function stayOf(device: string, sessions: SessionInfo[]): number | undefined {
  const statuses = sessions.flatMap(({ status }) =>
    status && (status.device ?? device) === device ? status : [],
  );
  return statuses.sort((a, b) => (b.ends ?? 0) - (a.ends ?? 0) || (b.stay ?? 0) - (a.stay ?? 0))[0]?.stay;
}

/**
 * A page of devices, in the order of their sessions' names. A session with no dot sorts too early for that: `bed-1`
 * is before `bed-1-a.hr`, and `bed-1.hr` after it. So a device is whole only once the names have passed `{device}.`.
 */
export async function listDevices(
  store: Store,
  { match, covers, after, limit }: DeviceQuery,
): Promise<DevicePage> {
  const matches = matcher(match);
  const found = new Map<string, SessionInfo[]>();
  const add = (info: SessionInfo | undefined) => {
    if (!info || !covers(info.name) || !(matches(info.name) || matches(deviceOf(info.name)))) return;
    const sessions = found.get(deviceOf(info.name));
    if (sessions) sessions.push(info);
    else found.set(deviceOf(info.name), [info]);
  };
  for (const { index } of after?.matchAll(/-/g) ?? []) add(await infoOf(store, after?.slice(0, index) ?? ""));
  const inOrder = () => [...found].sort(([a], [b]) => (`${a}.` < `${b}.` ? -1 : 1));
  for await (const page of matching(store, `${prefixOf(match)}*`, after && `${after}/`)) {
    page.forEach(add);
    if (found.size > limit && `${inOrder()[limit][0]}.` < (page.at(-1)?.name ?? "")) break;
  }
  const devices = inOrder()
    .slice(0, limit)
    .map(([device, sessions]) => ({
      device,
      sessions: sessions.map(({ name }) => name),
      stay: stayOf(device, sessions),
    }));
  return { devices, next: found.size > limit ? devices[limit - 1].device : undefined };
}
