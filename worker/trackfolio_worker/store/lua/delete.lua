#!lua flags=allow-oom
local owner, id = unpack(ARGV)
if not is_visible(owner, id) then return false end
if is_open(id) then guarded(id, function() finish(id, 'cancelled') end) end
leave_queue(id)
remove_job(id)
return 1
