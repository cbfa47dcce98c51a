#!lua flags=no-writes
-- What a supervisor needs to know about the slots whose names start with ARGV[1].
local prefix = ARGV[1]
local found = {now = now, leases = {}, pids = {}, ticket = call('LINDEX', 'tf:tickets', -1)}
for _, lease in ipairs(all_leases()) do
  if string.sub(lease.slot, 1, #prefix) == prefix then
    lease.request_id = field(lease.job, 'request_id') or nil
    found.leases[lease.slot] = lease
  end
end
local slots = call('HGETALL', 'tf:slots')
for i = 1, #slots, 2 do
  if string.sub(slots[i], 1, #prefix) == prefix then
    found.pids[slots[i]] = cjson.decode(slots[i + 1]).pid
  end
end
return cjson.encode(found)
