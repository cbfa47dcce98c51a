#!lua flags=allow-oom
local slot, token, reason = unpack(ARGV)
local lease = held_lease(slot, token)
if not lease then return false end
guarded_lease(take_back, lease, reason)
ring()
return 1
