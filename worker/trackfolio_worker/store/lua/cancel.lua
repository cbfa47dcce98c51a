#!lua flags=allow-oom
local owner, id = unpack(ARGV)
if not is_visible(owner, id) then return false end
guarded(id, function()
  if is_open(id) and call('HSETNX', job_key(id), 'cancel', 1) == 1 then
    call('UNLINK', ready_key(id))
    rejoin(id)
    stop_parts(id, 'cancel')
    wind_up(id)
  end
end)
ring()
return view(id, 'full')
