#!lua flags=allow-oom
-- Takes a running part's progress, and tells it whether to stop and how many threads to use.
local slot, token, progress = unpack(ARGV)
local lease = held_lease(slot, token)
if not lease then return {'drop', 1} end
if progress ~= '' and is_open(lease.job) then
  guarded(lease.job, function()
    call('HSET', job_key(lease.job), 'progress', progress)
    announce(lease.job)
  end)
end
return {lease.stop or '', threads_for(lease)}
