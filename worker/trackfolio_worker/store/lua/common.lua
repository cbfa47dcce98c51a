-- Helpers put before every script. The keys:
--
--   tf:job:ID            hash    the job's record
--   tf:job:ID:parts      hash    per part I: seconds:I, needs:I, then:I (its dependants), blocked:I
--                                (needs still unmet), losses:I, gave_way:I, output:I
--   tf:job:ID:ready      zset    parts that may start; part number `parts` stands for the gathering
--   tf:jobs:OWNER        zset    job ids in order of arrival; tf:datasets:OWNER likewise
--   tf:open:OWNER        set     the owner's unfinished jobs
--   tf:idempotency:OWNER hash    key -> job id
--   tf:queued tf:running set     all jobs in that state
--   tf:due               zset    jobs with a ready part, by the time of their turn
--   tf:expiry            zset    finished jobs, by the time they expire
--   tf:leases            hash    worker slot -> the part it runs, as JSON
--   tf:busy:HOST         set     the host's slots that hold a lease
--   tf:slots             hash    warm worker slot -> its pid and expiry, as JSON
--   tf:starting          string  present while some worker loads its kernels
--   tf:tickets           list    the Celery queue
--   tf:dataset:ID        hash    the dataset's record
--   tf:market:DIGEST     list    a market or a risk model, in chunks; tf:market:DIGEST:users is
--                                the set of jobs and datasets that need it
--   tf:metrics           hash    see metrics.py
--
-- Times are milliseconds on the Redis clock, so the hosts' clocks need not agree.

local call = redis.call
-- For keys that may be damaged: it gives an error as a table, and raises none.
local try = redis.pcall
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

-- A study rejoins the line this far behind, so that solves pass it without shutting it out.
local STUDY_DELAY = 5000
-- A lease that has not been renewed for this long no longer counts as using a core.
local SILENCE = 3000
local BUCKETS = {0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800}

local function job_key(id) return 'tf:job:' .. id end
local function parts_key(id) return 'tf:job:' .. id .. ':parts' end
local function ready_key(id) return 'tf:job:' .. id .. ':ready' end

local function field(id, name)
  local value = try('HGET', job_key(id), name)
  return type(value) == 'string' and value
end

local function number(id, name) return tonumber(field(id, name)) end

local function is_open(id)
  local state = field(id, 'state')
  return state == 'queued' or state == 'running'
end

local function is_visible(owner, id)
  return string.match(id, '^%x+$') and field(id, 'owner') == owner
    and (number(id, 'expires') or now + 1) > now
end

local BRIEF = 'format kind state created started finished expires parts done attempts cancel '
  .. 'request_id dataset_id revision error metadata'
local VIEWS = {
  brief = BRIEF,
  full = BRIEF .. ' fingerprint progress result',
  inputs = 'format kind spec market risk_model selection notes metadata',
}

local function view(id, name)
  local pairs_ = {'id', id}
  for key in string.gmatch(VIEWS[name], '%S+') do
    local value = field(id, key)
    if value then
      table.insert(pairs_, key)
      table.insert(pairs_, value)
    end
  end
  return pairs_
end

local function count(amount, ...)
  try('HINCRBYFLOAT', 'tf:metrics', table.concat({...}, '\t'), amount)
end

local function observe(name, kind, since)
  local seconds, bucket = math.max(now - since, 0) / 1000, 0
  while BUCKETS[bucket + 1] and BUCKETS[bucket + 1] < seconds do bucket = bucket + 1 end
  count(1, name, kind, bucket)
  count(seconds, name, kind, 'sum')
end

local function announce(id)
  call('HINCRBY', job_key(id), 'revision', 1)
  call('PUBLISH', 'tf:changes', id .. (is_open(id) and ' changed' or ' ended'))
end

local function set_state(id, state)
  call('HSET', job_key(id), 'state', state)
  call(state == 'queued' and 'SADD' or 'SREM', 'tf:queued', id)
  call(state == 'running' and 'SADD' or 'SREM', 'tf:running', id)
end

-- Matrices

-- A matrix comes as its digest, with the key of an upload or its bytes if it may be new.
local function is_at_hand(digest, staging, inline)
  check_type('tf:market:' .. digest .. ':users', 'set')
  return inline ~= '' or call('EXISTS', 'tf:market:' .. digest) == 1
    or (staging ~= '' and call('EXISTS', staging) == 1)
end

-- Stores a matrix that is at hand, unless it is stored already.
local function ensure_market(digest, staging, inline)
  local key = 'tf:market:' .. digest
  if call('EXISTS', key) == 1 then return end
  if inline ~= '' then return call('RPUSH', key, inline) end
  call('RENAME', staging, key)
  call('PERSIST', key)
end

local function use_market(digest, user) call('SADD', 'tf:market:' .. digest .. ':users', user) end

local function leave_market(digest, user)
  local key = 'tf:market:' .. digest
  try('SREM', key .. ':users', user)
  if call('EXISTS', key .. ':users') == 0 then call('UNLINK', key) end
end

-- The queue

-- Sends a Celery message (protocol 2) when there is work and none is waiting. A ticket names no
-- job: it wakes a worker, which claims whatever is due and rings for the next worker.
local function ring()
  if call('EXISTS', 'tf:due') == 0 or call('EXISTS', 'tf:tickets') == 1 then return end
  local id = 'ticket-' .. clock[1] .. '-' .. clock[2]
  call('LPUSH', 'tf:tickets', cjson.encode({
    body = '[[], {}, {}]',
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = {lang = 'py', task = 'trackfolio.run_part', id = id},
    properties = {
      correlation_id = id,
      delivery_tag = id,
      delivery_info = {exchange = '', routing_key = 'tf:tickets'},
    },
  }))
end

-- Puts the job at the back of the line, or takes it out if none of its parts is ready.
local function rejoin(id)
  if call('EXISTS', ready_key(id)) == 0 then return call('ZREM', 'tf:due', id) end
  local waits = number(id, 'parts') > 1 and not field(id, 'cancel')
  call('ZADD', 'tf:due', now + (waits and STUDY_DELAY or 0) + clock[2] % 1000 / 1000, id)
end

local function make_ready(id, part) call('ZADD', ready_key(id), part, part) end

-- Leases

local LEASE_FIELDS = {
  string = 'slot token job host',
  number = 'pid part attempt cores started seen limit deadline term overrun max_attempts',
}
local SLOT_FIELDS = {number = 'pid expires'}

-- The JSON object in `text`. A damaged one, which lacks some of `fields`, counts as absent.
local function decoded(text, fields)
  local parsed, record = pcall(cjson.decode, text)
  if not parsed or type(record) ~= 'table' then return nil end
  for expected, names in pairs(fields) do
    for name in string.gmatch(names, '%S+') do
      if type(record[name]) ~= expected then return nil end
    end
  end
  return record
end

local function entries(hash)
  local flat, named = call('HGETALL', hash), {}
  for i = 1, #flat, 2 do named[flat[i]] = flat[i + 1] end
  return named
end

local function warm_workers()
  local workers = 0
  for _, text in ipairs(call('HVALS', 'tf:slots')) do
    local slot = decoded(text, SLOT_FIELDS)
    if slot and slot.expires > now then workers = workers + 1 end
  end
  return workers
end

local function all_leases()
  local leases = {}
  for _, text in ipairs(call('HVALS', 'tf:leases')) do
    leases[#leases + 1] = decoded(text, LEASE_FIELDS)
  end
  return leases
end

-- The slot's lease, provided that it is still the one with this token.
local function held_lease(slot, token)
  local lease = decoded(call('HGET', 'tf:leases', slot), LEASE_FIELDS)
  return lease and (token == nil or lease.token == token) and lease
end

local function save_lease(lease) call('HSET', 'tf:leases', lease.slot, cjson.encode(lease)) end

-- Has every worker of the host ask again whether to stop and how many threads to use.
local function nudge(host) call('PUBLISH', 'tf:host:' .. host, '') end

local function end_lease(lease)
  call('HDEL', 'tf:leases', lease.slot)
  try('SREM', 'tf:busy:' .. lease.host, lease.slot)
  if is_open(lease.job) then call('HINCRBY', job_key(lease.job), 'active', -1) end
  nudge(lease.host)
end

-- How many other slots of the host are busy, and how many of those sort before this one.
local function neighbours(slot, host)
  local busy, before = 0, 0
  for _, name in ipairs(call('SMEMBERS', 'tf:busy:' .. host)) do
    local other = name ~= slot and held_lease(name)
    if other and other.seen + SILENCE > now then
      busy = busy + 1
      if other.slot < slot then before = before + 1 end
    end
  end
  return busy, before
end

local function threads_for(lease)
  local busy, before = neighbours(lease.slot, lease.host)
  local spare = before < lease.cores % (busy + 1) and 1 or 0
  return math.max(1, math.floor(lease.cores / (busy + 1)) + spare)
end

-- `how` is 'cancel' (the output is wanted), 'give_way' or 'drop'. A part that does not stop is
-- killed at its deadline, which is brought forward.
local function stop_part(lease, how)
  lease.stop = how
  lease.deadline = math.min(lease.deadline, now + math.min(lease.overrun, 15000))
  save_lease(lease)
  nudge(lease.host)
end

local function stop_parts(id, how)
  if number(id, 'active') == 0 then return end
  for _, lease in ipairs(all_leases()) do
    local gathering = lease.part == number(id, 'parts')
    if lease.job == id and not (gathering and how == 'cancel') then stop_part(lease, how) end
  end
end

-- Final states

local function leave_queue(id)
  call('UNLINK', parts_key(id), ready_key(id))
  call('ZREM', 'tf:due', id)
  call('SREM', 'tf:queued', id)
  call('SREM', 'tf:running', id)
  try('SREM', 'tf:open:' .. (field(id, 'owner') or ''), id)
end

-- The only way into a final state, but for damage. Callers check that the job is still open.
local function finish(id, state, name, value)
  local kind, expires = field(id, 'kind'), now + number(id, 'retention')
  stop_parts(id, 'drop')
  leave_queue(id)
  set_state(id, state)
  call('HSET', job_key(id), 'finished', now, 'expires', expires)
  if name then call('HSET', job_key(id), name, value) end
  call('ZADD', 'tf:expiry', expires, id)
  count(1, 'jobs_finished', kind, state)
  if field(id, 'started') then observe('job_run_seconds', kind, number(id, 'started')) end
  announce(id)
end

-- Removes a job that has ended, however little is left of its record.
local function remove_job(id)
  local owner = field(id, 'owner') or ''
  local key = field(id, 'idempotency_key')
  if key then try('HDEL', 'tf:idempotency:' .. owner, key) end
  leave_market(field(id, 'market') or '', job_key(id))
  leave_market(field(id, 'risk_model') or '', job_key(id))
  call('ZREM', 'tf:expiry', id)
  try('ZREM', 'tf:jobs:' .. owner, id)
  call('UNLINK', job_key(id))
end

-- Ends a cancelled job once its last part has stopped, by way of a worker if there is output.
local function wind_up(id)
  if number(id, 'active') > 0 then return announce(id) end
  if number(id, 'done') == 0 then return finish(id, 'cancelled') end
  make_ready(id, number(id, 'parts'))
  rejoin(id)
  announce(id)
end

local LOSSES = {
  worker_lost = 'its worker died (a crash, or the system killed it for want of memory)',
  timed_out = 'it ran past its time limit and had to be killed',
  out_of_memory = 'it needed more memory than a worker may use',
}

-- Takes a part back from its worker. Reasons in LOSSES use up an attempt, and others do not.
local function take_back(lease, reason)
  local id = lease.job
  end_lease(lease)
  if not is_open(id) then return end
  count(1, 'parts_interrupted', reason)
  if field(id, 'cancel') and lease.part < number(id, 'parts') then return wind_up(id) end
  if LOSSES[reason] then
    local losses = call('HINCRBY', parts_key(id), 'losses:' .. lease.part, 1)
    if losses >= lease.max_attempts then
      local message = 'The job was given up after ' .. losses .. ' attempt'
        .. (losses == 1 and '' or 's') .. '. In the last, ' .. LOSSES[reason]
        .. '. Try a smaller problem or another solver.'
      return finish(id, 'failed', 'error', cjson.encode({code = reason, message = message}))
    end
  end
  if number(id, 'active') == 0 and number(id, 'done') == 0 then set_state(id, 'queued') end
  make_ready(id, lease.part)
  rejoin(id)
  -- A solve has already waited its turn.
  if number(id, 'parts') == 1 then call('ZADD', 'tf:due', number(id, 'created'), id) end
  announce(id)
end
