-- Put after common.lua. A job whose record is damaged fails alone, and leaves the queue in order.

local DAMAGED = cjson.encode({
  code = 'internal_error',
  message = "This job's record in the store is damaged. Send the request again.",
})
local REQUIRED = 'format owner kind created retention parts done active attempts revision'
local WHOLE_NUMBERS = 'format created started retention parts done active attempts revision'

local function check_record(id)
  for name in string.gmatch(REQUIRED, '%S+') do assert(field(id, name), name .. ' is missing') end
  for name in string.gmatch(WHOLE_NUMBERS, '%S+') do
    assert(string.match(field(id, name) or '0', '^%d+$'), name .. ' is not a whole number')
  end
end

-- Ends the job from any state that a failed step may have left. It trusts nothing in the record.
local function fail_damaged(id, fault)
  redis.log(redis.LOG_WARNING, 'trackfolio: job ' .. id .. ' is damaged: ' .. tostring(fault))
  local ended = not is_open(id) and field(id, 'finished')
  for _, lease in ipairs(all_leases()) do
    if lease.job == id then stop_part(lease, 'drop') end
  end
  leave_queue(id)
  if not field(id, 'owner') then return remove_job(id) end  -- nobody could read it
  if ended then return end
  local expires = now + (number(id, 'retention') or 24 * 3600 * 1000)
  call('HSET', job_key(id), 'state', 'failed', 'error', DAMAGED, 'finished', now)
  call('HSET', job_key(id), 'expires', expires)
  call('ZADD', 'tf:expiry', expires, id)
  count(1, 'jobs_finished', field(id, 'kind') or '', 'failed')
  try('HINCRBY', job_key(id), 'revision', 1)
  call('PUBLISH', 'tf:changes', id .. ' ended')
end

-- What `step()` returns. If it cannot be done, the job fails and the answer is nil.
local function guarded(id, step)
  local done, value = pcall(function()
    if is_open(id) then check_record(id) end
    return step()
  end)
  if done then return value end
  fail_damaged(id, value)
end

-- The same for `step(lease, argument)`. A step that fails also frees the lease's slot.
local function guarded_lease(step, lease, argument)
  local outcome = guarded(lease.job, function() return {step(lease, argument)} end)
  if outcome then return outcome[1] end
  end_lease(lease)
end
