#!lua flags=allow-oom
-- Takes what a worker made of its lease: a part's 'output', the job's 'result' or an 'error'.
-- Only the lease's holder is heard, so a late duplicate changes nothing. Safe to repeat.
local slot, token, what, value, progress = unpack(ARGV)

local function store_output(lease)
  local id, parts = lease.job, number(lease.job, 'parts')
  if lease.part == parts then return 'gather' end
  call('HSET', parts_key(id), 'output:' .. lease.part, value)
  local done, cancelled = call('HINCRBY', job_key(id), 'done', 1), field(id, 'cancel')
  announce(id)
  if number(id, 'active') == 1 and (cancelled or done == parts) then
    lease.part, lease.stop, lease.deadline = parts, nil, now + lease.overrun
    save_lease(lease)
    return 'gather'
  end
  end_lease(lease)
  if cancelled then return 'stored' end
  for dependant in string.gmatch(call('HGET', parts_key(id), 'then:' .. lease.part) or '', '%d+') do
    if call('HINCRBY', parts_key(id), 'blocked:' .. dependant, -1) == 0 then
      make_ready(id, dependant)
    end
  end
  rejoin(id)
  return 'stored'
end

local function accept(lease)
  local id = lease.job
  if lease.stop == 'give_way' or not is_open(id) then
    take_back(lease, 'gave_way')
    return 'dropped'
  end
  if progress ~= '' then call('HSET', job_key(id), 'progress', progress) end
  if what == 'output' then return store_output(lease) end
  end_lease(lease)
  local state = what == 'error' and 'failed' or field(id, 'cancel') and 'cancelled' or 'succeeded'
  if state == 'succeeded' then call('HSET', job_key(id), 'done', field(id, 'parts')) end
  finish(id, state, what, value)
  return state
end

local lease = held_lease(slot, token)
local verdict = lease and guarded_lease(accept, lease) or 'dropped'
ring()
return verdict
