#!lua flags=allow-oom
-- Leases the next part to a slot. Safe to repeat with the same token if the reply was lost.
-- Like all that workers write, it works on a full Redis, or the queue could never drain.
local lease = cjson.decode(ARGV[1])
check_type('tf:busy:' .. lease.host, 'set')

local function describe(held)
  local id = held.job
  if not is_open(id) then return end_lease(held) end
  local needs = call('HGET', parts_key(id), 'needs:' .. held.part) or ''
  assert(string.match(needs, '^[%d ]*$'), 'needs is not a list of parts')
  return cjson.encode({
    job_id = id, owner = field(id, 'owner'), kind = field(id, 'kind'),
    request_id = field(id, 'request_id') or cjson.null, part = held.part,
    parts = number(id, 'parts'), attempt = held.attempt, threads = threads_for(held),
    needs = needs,
  })
end

local function start_part()
  local id = lease.job
  assert(is_open(id), 'it is in line, but neither queued nor running')
  lease.part = assert(tonumber(call('ZPOPMIN', ready_key(id))[1]), 'no part is ready')
  local seconds = tonumber(call('HGET', parts_key(id), 'seconds:' .. lease.part)) or 0
  lease.attempt = 1 + (tonumber(call('HGET', parts_key(id), 'losses:' .. lease.part)) or 0)
  lease.started, lease.seen, lease.limit = now, now, now + math.ceil(seconds * 1000)
  lease.deadline = lease.limit + math.ceil(seconds * 100) + lease.overrun
  save_lease(lease)
  call('SADD', 'tf:busy:' .. lease.host, lease.slot)

  call('HINCRBY', job_key(id), 'active', 1)
  call('HSET', job_key(id), 'attempts', math.max(lease.attempt, number(id, 'attempts')))
  if call('HSETNX', job_key(id), 'started', now) == 1 then
    observe('job_wait_seconds', field(id, 'kind'), number(id, 'created'))
  end
  set_state(id, 'running')
  announce(id)
  rejoin(id)
  nudge(lease.host)
  ring()
  return describe(lease)
end

local earlier = held_lease(lease.slot)
if earlier and earlier.token == lease.token then return guarded_lease(describe, earlier) end
if earlier then guarded_lease(take_back, earlier, 'worker_lost') end
if neighbours(lease.slot, lease.host) >= lease.cores then return false end

-- A damaged job leaves the line as it fails, and the next one is tried.
while true do
  lease.job = call('ZRANGE', 'tf:due', 0, 0)[1]
  if not lease.job then return false end
  local claim = guarded_lease(start_part, lease)
  if claim then return claim end
end
