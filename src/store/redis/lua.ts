import { createHash } from "node:crypto";

export interface Script {
  source: string;
  sha: string;
  /** How many of its arguments are keys. */
  keys: number;
}

const PROBE_LIFE_MS = 60_000;
const CENTURY_MS = 100 * 365 * 86_400_000;

export function script(keys: number, body: string): Script {
  const source = body.replace(/^\s*(--.*\s*)*/gm, "");
  return { source, sha: createHash("sha1").update(source).digest("hex"), keys };
}

/**
 * Key: any. WAIT covers only what its connection wrote. To have it cover what the connection merely saw,
 * this makes a write that changes nothing, and that the memory limit allows.
 */
export const TOUCH = script(
  1,
  `if redis.call('PEXPIRE', KEYS[1], '${CENTURY_MS}') == 1 then redis.call('PERSIST', KEYS[1])
  else redis.call('SET', KEYS[1], '') redis.call('UNLINK', KEYS[1]) end`,
);

/**
 * Key: probe. Redis does not undo a script that fails halfway, so this runs every command that the store's
 * scripts cannot do without, and names the first that is refused.
 */
export const PROBE = script(
  1,
  `local key = KEYS[1]
  redis.call('SET', key, 1, 'PX', ${PROBE_LIFE_MS})
  local commands = {
    {'GET'}, {'EXISTS'}, {'TYPE'}, {'RENAME', key}, {'PERSIST'}, {'PEXPIRE', ${PROBE_LIFE_MS}}, {'UNLINK'},
    {'HSET', 'a', 1}, {'HGET', 'a'}, {'HMGET', 'a'}, {'HDEL', 'a'},
    {'ZADD', 0, 'a'}, {'ZCARD'}, {'ZRANGEBYLEX', '-', '+'}, {'ZRANGEBYSCORE', 0, 0}, {'ZREM', 'a'},
    {'XADD', '1-0', 'a', 1}, {'XRANGE', '-', '+'}, {'XTRIM', 'MINID', 2}, {'TIME'} }
  local refusal
  for _, command in ipairs(commands) do
    if command[1] ~= 'TIME' then table.insert(command, 2, key) end
    local reply = redis.pcall(unpack(command))
    if type(reply) == 'table' and reply.err then
      refusal = redis.error_reply('NOPERM a script may not run ' .. command[1])
      break
    end
  end
  redis.call('SET', key, 1, 'PX', ${PROBE_LIFE_MS})
  return refusal`,
);
