import { Refusal } from "../../protocol/errors.js";
import { isWildcard } from "../../protocol/name-parts.js";
import { invalid } from "../../protocol/parse.js";
import type { Grant } from "../access.js";
import type { Service } from "../service.js";
import { requireDevice } from "./actions.js";
import { queryCount } from "./conventions.js";

export const stayField = queryCount(1)
  .optional()
  .describe("In place of from and to, for the sessions of one device.");

interface TimeQuery {
  from?: number;
  to?: number;
  stay?: number;
}

/** A query's `from` and `to`, or those of its stay. The present stay has no `to`. */
export async function timesOf(
  service: Service,
  grant: Grant,
  match: string,
  query: TimeQuery,
): Promise<TimeQuery> {
  if (query.stay === undefined) return query;
  if (query.from !== undefined || query.to !== undefined)
    throw invalid("stay: give either stay, or from and to");
  const { stays } = service.engine.devices;
  const { device } = await stays.stateFor(match);
  if (isWildcard(device)) throw invalid("match: a stay is one device's, so name it, as in bed-12.*");
  await requireDevice(service, grant, device, "some");
  const found = (await stays.list(device)).find(({ stay }) => stay === query.stay);
  if (!found) throw new Refusal("not_found", `${device} has no stay ${query.stay}`);
  return { from: found.from, to: found.to ?? undefined };
}
