#!lua flags=allow-oom
-- Vouches that a slot's process is alive and warm, which also renews the lease that it holds.
local slot, pid = ARGV[1], tonumber(ARGV[2])
call('HSET', 'tf:slots', slot, cjson.encode({pid = pid, expires = now + 10000}))
local lease = held_lease(slot)
if lease and lease.pid == pid then
  lease.seen = now
  save_lease(lease)
end
