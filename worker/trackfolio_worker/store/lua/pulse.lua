#!lua flags=allow-oom
-- Takes a running part's progress, and tells it whether to stop and how many threads to use.
local slot, token, progress, compiling = unpack(ARGV)
local lease = held_lease(slot, token)
if not lease then return {'drop', 1} end
if compiling == '1' and not lease.stop then
  -- Its own clock has not started, so it keeps all the time that it was given.
  local allowed = math.ceil(1.1 * (lease.limit - lease.started)) + lease.overrun
  lease.deadline = math.max(lease.deadline, now + allowed)
  save_lease(lease)
end
if progress ~= '' and is_open(lease.job) then
  guarded(lease.job, function()
    call('HSET', job_key(lease.job), 'progress', progress)
    announce(lease.job)
  end)
end
return {lease.stop or '', threads_for(lease)}
