import { EVENTS, SAMPLES } from "../logs.js";
import type { Log } from "../store.js";
import { EXTENT_FIELDS, INFO_FIELDS, NO_ACTIVE, NOT_DUE } from "./fields.js";
import { script, TOUCH } from "./lua.js";
import { type Channels, MARKER_LENGTH } from "./news.js";

// The Lua scripts by which every node reads and writes a session. Each is one atomic step on the keys of one bucket, of
// which it takes the first few of `Bucket.keysOf`. They keep these invariants:
//
// - A write happens only if the session's head is the one that its caller expects: a compare-and-set.
// - A write happens once. It leaves its caller's token beside what it stores, so when a reply is lost, the second
//   attempt can tell its own work from a rival's. A script's last argument says whether it is such an attempt.
// - A script that fails has written nothing. Redis checks its memory limit only at a script's first write, so one that
//   stores starts with a write that the limit refuses, and one that frees memory with a write that it allows.
//
// Seqs stay text where they can, since Lua prints only 14 digits of a number.

/** What a write answers. Any script may answer `outdated`. */
export const OUTCOME = {
  refused: 0,
  stored: 1,
  /** Stored, and to be announced by the caller once the replicas have it. */
  unannounced: 2,
  /** Another node has the next turn at this session. */
  postponed: 3,
  /** An earlier attempt may have run, and what would show it is gone. */
  unknown: 4,
  /** The session is still in format 1. Nothing was done: run `UPGRADE`, and ask again. */
  outdated: 5,
} as const;

/** Long enough for a node that lost a race to catch up, and short should it never come back. */
const TURN_MS = 250;
/** Far longer than any call is retried. */
const TOMBSTONE_MS = 3_600_000;
/** A write's token starts with the id of its node, which is this long. */
export const NODE_ID_LENGTH = 12;
const MAX_READ_ENTRIES = 1000;

const quoted = (fields: string[]) => fields.map((field) => `'${field}'`).join(", ");

// Even an empty log has its key: while a slot moves, a script with a missing key has to wait.
const CREATE_EMPTY_LOG = "redis.call('XADD', log, 'MAXLEN', 0, '0-1', 'record', '', 'by', '')";

/** Keys: state, log, and the log of format 1. Two renames bring a session to format 2; `Bucket` says why. */
export const UPGRADE = script(
  3,
  `local state, log, oldLog = unpack(KEYS)
  if redis.call('TYPE', log).ok ~= 'hash' then return end
  redis.call('RENAME', log, state)
  if redis.call('EXISTS', oldLog) == 1 then redis.call('RENAME', oldLog, log) else ${CREATE_EMPTY_LOG} end`,
);

/** A longer record is left for a read of its own, so that a reply stays small. */
const MAX_LISTED_RECORD_BYTES = 2048;

/**
 * Keys: the state and log of any number of sessions. Gives each one's last record: nil if it has no sample to show, and
 * an empty one if it is long or the session is in format 1.
 */
export const LAST_RECORDS = script(
  0,
  `local call, records = redis.call, {}
  for i = 1, #KEYS, 2 do
    local seq, trimmed, status = unpack(call('HMGET', KEYS[i], 'seq', 'trimmed', 'status'))
    local record = ''
    if seq and (seq == trimmed or (status and cjson.decode(status).vacant)) then record = false
    elseif seq then
      local entry = call('XRANGE', KEYS[i + 1], seq, seq)[1]
      if entry and #entry[2][2] <= ${MAX_LISTED_RECORD_BYTES} then record = entry[2][2] end
    end
    records[#records + 1] = record
  end
  return records`,
);

export type Scripts = ReturnType<typeof buildScripts>;

export function buildScripts(channels: Channels, waits: boolean, clustered: boolean) {
  const { refused, stored, unannounced, postponed, unknown, outdated } = OUTCOME;

  /** Reads `fields` of the session's hash into `now`. The first is there if the session is. */
  const prelude = (...fields: string[]) => `
    local call, again = redis.call, ARGV[#ARGV] == '1'
    local state, log, events, summaries, activeIndex, dueIndex, names, tombstone = unpack(KEYS)
    local now = call('HMGET', state, ${quoted(fields)})
    if not now[1] and call('TYPE', log).ok == 'hash' then return ${outdated} end
    local function whole(n) return string.format('%.0f', n) end
    local function touch() ${waits ? TOUCH.source : ""} end`;

  // A cluster copies each message to all its nodes, so there it is sent only if someone may want it,
  // or if this user may not ask. Announcing comes after the write, so nothing in it may fail the script.
  const wanted = `
    local markers = {}
    for i = 0, math.min(#name, ${MARKER_LENGTH}) do markers[i + 1] = '${channels.markers}' .. name:sub(1, i) end
    local counts = redis.pcall('PUBSUB', 'NUMSUB', unpack(markers))
    local wanted = counts.err
    for i = 2, #counts, 2 do wanted = wanted or counts[i] > 0 end
    if not wanted then return ${stored} end`;
  const publish = `
    local function send(kind, body)
      redis.pcall('PUBLISH', '${channels.news}' .. name, kind .. token .. ' ' .. epoch .. '\\n' .. body)
    end
    if kind == 'c' then send('c', '') end
    if record ~= '' then send('a', record) end
    if eventNews ~= '' then send('e', eventNews) end
    if kind == 'd' then send('d', '') end
    return ${stored}`;
  const writer = (...fields: string[]) => `${prelude(...fields)}
    local name, epoch, token = ARGV[1], ARGV[2], ARGV[3]
    local function announce(kind, record, eventNews)
      if kind == 'a' and record == '' and eventNews == '' then return ${stored} end
      ${clustered ? wanted : ""}
      ${waits ? `return ${unannounced}` : publish}
    end`;

  // Both create and append have 11 arguments, and then those of `alertArguments` if the write concerns alerts.
  const alerts = `
    local active, dueMs, status, eventNews, eventCount = ARGV[12], ARGV[13], ARGV[14], ARGV[15], #ARGV - 16
    local function storeAlerts(event)
      for i = 1, eventCount do call('XADD', events, whole(event + i) .. '-0', 'event', ARGV[15 + i], 'by', token) end
      if eventCount > 0 then call('HSET', state, 'event', whole(event + eventCount)) end
      if status ~= '' then call('HSET', state, 'status', status) end
      if active == '${NO_ACTIVE}' then call('HDEL', state, 'active') call('ZREM', activeIndex, name)
      elseif active ~= '' then call('HSET', state, 'active', active) call('ZADD', activeIndex, 0, name) end
      if dueMs == '${NOT_DUE}' then call('HDEL', state, 'dueMs') call('ZREM', dueIndex, name)
      elseif dueMs ~= '' then call('HSET', state, 'dueMs', dueMs) call('ZADD', dueIndex, dueMs, name) end
    end`;

  // The steps of an append. `matches` is whether the head is as expected, `logs` whether the write adds to a log, and
  // `moves` whether it moves the head.

  /** On a second attempt that finds the head moved: if the first attempt moved it, the write is done. */
  const recogniseEarlierAttempt = `
    if unsure and not matches then
      local by, trimmed
      if logs then
        local key, id, field = log, last, 'trimmed'
        if record == '' then key, id, field = events, whole(event + 1), 'eventsTrimmed' end
        local entry = call('XRANGE', key, id, id)[1]
        by, trimmed = entry and entry[2][4], tonumber(call('HGET', state, field) or 0) >= tonumber(id)
      else by = call('HGET', state, 'changedBy') end
      if by == token then
        touch()
        return announce('a', record, eventNews)
      elseif logs then
        if trimmed then return ${unknown} end
      elseif definition == '' or now[2] ~= revision then return ${unknown} end
    end`;

  /**
   * A node that has lost a race needs round trips to catch up, so a busy rival would always beat it. So it gets the
   * next turn, and rivals queue behind it. That is only for fairness: a turn that runs out voids the queue, and the
   * head alone decides whether a write is valid.
   */
  const waitForTurn = `
    local node, queue, turnEnds = token:sub(1, ${NODE_ID_LENGTH}), now[5] or ''
    if queue ~= '' or (moves and not matches) then
      local time = call('TIME')
      local ms = time[1] * 1000 + math.floor(time[2] / 1000)
      turnEnds = whole(ms + ${TURN_MS})
      local left = (now[6] or 0) - ms
      if left <= 0 or left > ${TURN_MS} then queue = '' end
    end
    local hasTurn = queue == '' or queue:sub(1, ${NODE_ID_LENGTH}) == node
    if moves and not hasTurn then
      if not queue:find(node, 1, true) then redis.pcall('HSET', state, 'turns', queue .. node) end
      return ${postponed}
    elseif moves and not matches then
      redis.pcall('HSET', state, 'turns', queue == '' and node or queue, 'turnEnds', turnEnds)
    end`;

  const storeRecordAndState = `
    if record ~= '' then
      call('XADD', log, last .. '-0', 'record', record, 'by', token)
      call('HSET', state, 'seq', last)
    elseif snapshot ~= '' then call('HSET', state, 'changedBy', token)
    elseif eventCount == 0 then touch() end
    if snapshot ~= '' then call('HSET', state, 'snapshotSeq', snapshotSeq, 'snapshot', snapshot) end
    if definition ~= '' then call('HSET', state, 'definition', definition, 'revision', whole(revision + 1)) end`;

  const passTurnOn = `
    if now[5] and hasTurn then
      local rest = queue:sub(${NODE_ID_LENGTH + 1})
      if rest == '' then call('HDEL', state, 'turns', 'turnEnds')
      else redis.pcall('HSET', state, 'turns', rest, 'turnEnds', turnEnds) end
    end`;

  const append = (withAlerts: boolean) => `
    ${writer("epoch", "revision", "seq", "event", "turns", "turnEnds")}
    ${withAlerts ? alerts : "local eventNews, eventCount = '', 0"}
    local revision, seq, event, last, record, snapshotSeq, snapshot, definition = unpack(ARGV, 4, 11)
    local logs = record ~= '' or eventCount > 0
    local moves, unsure = logs or definition ~= '', again and (logs or snapshot ~= '')
    if now[1] ~= epoch then return unsure and ${unknown} or ${refused} end
    local matches = now[2] == revision and now[3] == seq and (now[4] or '0') == event
    ${recogniseEarlierAttempt}
    ${waitForTurn}
    if not matches then return ${refused} end
    ${storeRecordAndState}
    ${withAlerts ? "storeAlerts(event)" : ""}
    ${passTurnOn}
    return announce('a', record, eventNews)`;

  /** The scripts of a log whose stream is the last of `keys` keys. An entry's id is the number of its last item. */
  const logScripts = ({ endField, trimmedField, isReplayed }: Log, keys: number) => ({
    /** Arguments: epoch, through. */
    trim: script(
      keys,
      `${prelude("epoch", endField, trimmedField, isReplayed ? "snapshotSeq" : endField)}
      if now[1] ~= ARGV[1] then return end
      local through = math.min(tonumber(ARGV[2]), tonumber(now[2] or 0), tonumber(now[4] or 0))
      if through <= tonumber(now[3] or 0) then return end
      call('XTRIM', KEYS[${keys}], 'MINID', whole(through + 1))
      call('HSET', state, '${trimmedField}', whole(through))`,
    ),

    /** Arguments: after, limit. Gives the extent and then entries, of which the two at the ends may hold more. */
    read: script(
      keys,
      `${prelude(...EXTENT_FIELDS)}
      touch()
      if not now[1] then return end
      local from = math.max(tonumber(ARGV[1]), tonumber(now[${EXTENT_FIELDS.indexOf(trimmedField) + 1}] or 0))
      local through = math.min(from + ARGV[2], tonumber(now[${EXTENT_FIELDS.indexOf(endField) + 1}] or 0))
      if through <= from then return now end
      local entries = call('XRANGE', KEYS[${keys}], whole(from + 1), whole(through), 'COUNT', ${MAX_READ_ENTRIES})
      local count = #entries
      if count == 0 or (count < ${MAX_READ_ENTRIES} and entries[count][1] ~= whole(through) .. '-0') then
        entries[count + 1] = call('XRANGE', KEYS[${keys}], whole(through), '+', 'COUNT', 1)[1]
      end
      for _, entry in ipairs(entries) do now[#now + 1] = entry[2][2] end
      return now`,
    ),
  });

  return {
    create: script(
      8,
      `${writer("createdBy")} ${alerts}
      local revision, seq, event, trimmed, record, snapshotSeq, snapshot, definition = unpack(ARGV, 4, 11)
      if now[1] == token then touch()
      elseif again and call('EXISTS', tombstone) == 1 then return ${unknown}
      elseif now[1] then return ${refused}
      else
        call('HSET', state, 'epoch', epoch, 'revision', revision, 'seq', seq, 'trimmed', trimmed,
          'definition', definition, 'snapshotSeq', snapshotSeq, 'snapshot', snapshot, 'createdBy', token)
        if event ~= '0' then call('HSET', state, 'event', event, 'eventsTrimmed', event) end
        call('ZADD', names, 0, name)
        call('UNLINK', log, events, summaries)
        if record == '' then ${CREATE_EMPTY_LOG}
        else call('XADD', log, seq .. '-0', 'record', record, 'by', token) end
        storeAlerts(event)
      end
      return announce('c', record, eventNews)`,
    ),

    /** It names no key of alerts, which may be missing, so that it goes on while its slot moves. */
    append: script(2, append(false)),
    appendWithAlerts: script(6, append(true)),

    remove: script(
      8,
      `${writer("epoch", "event")}
      local event, eventNews = ARGV[4], ARGV[5]
      if again and call('GET', tombstone) == token then touch()
      elseif now[1] ~= epoch or (event ~= '' and event ~= (now[2] or '0')) then return ${refused}
      else
        call('UNLINK', state, log, events, summaries)
        for _, index in ipairs({names, activeIndex, dueIndex}) do call('ZREM', index, name) end
        call('SET', tombstone, token, 'PX', ${TOMBSTONE_MS})
      end
      return announce('d', '', eventNews)`,
    ),

    load: script(2, `${prelude(...INFO_FIELDS, "snapshot")} touch() return now[1] and now`),

    /** Arguments: from, to, limit. Gives the extent, the stamp, and then each page followed by its id. */
    readSummaries: script(
      4,
      `${prelude(...EXTENT_FIELDS, "stamp")}
      touch()
      if not now[1] then return end
      local pages = call('ZRANGEBYSCORE', summaries, ARGV[1], '(' .. ARGV[2], 'WITHSCORES', 'LIMIT', 0, ARGV[3])
      for _, part in ipairs(pages) do now[#now + 1] = part end
      return now`,
    ),

    /**
     * Arguments: epoch, stamp, and then an id and a page, perhaps empty, for each. Samples are trimmed only once they
     * are summarised, so this counts as freeing memory.
     */
    writeSummaries: script(
      4,
      `${prelude("epoch", "stamp")}
      if now[1] ~= ARGV[1] or (now[2] or '0') ~= ARGV[2] then return ${refused} end
      call('ZREM', summaries, '')
      for i = 3, #ARGV - 1, 2 do
        for _, old in ipairs(call('ZRANGEBYSCORE', summaries, ARGV[i], ARGV[i])) do call('ZREM', summaries, old) end
        if ARGV[i + 1] ~= '' then call('ZADD', summaries, ARGV[i], ARGV[i + 1]) end
      end
      call('HSET', state, 'stamp', whole(ARGV[2] + 1))
      return ${stored}`,
    ),

    samples: logScripts(SAMPLES, 2),
    events: logScripts(EVENTS, 3),
  };
}
