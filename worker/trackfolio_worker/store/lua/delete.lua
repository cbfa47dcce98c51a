#!lua flags=allow-oom
local owner, id = unpack(ARGV)
if not is_visible(owner, id) then return false end
remove_job(id)
return 1
