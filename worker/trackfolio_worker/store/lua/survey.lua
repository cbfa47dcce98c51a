#!lua flags=allow-oom
-- What a supervisor needs to know about the slots whose names start with ARGV[1].
-- It writes nothing, but is refused whenever workers' writes are: none is then judged as late.
local prefix = ARGV[1]
local found = {now = now, leases = {}, pids = {}, ticket = call('LINDEX', 'tf:tickets', -1)}

local function ours(hash, fields)
  local records = {}
  for slot, text in pairs(entries(hash)) do
    if string.sub(slot, 1, #prefix) == prefix then records[slot] = decoded(text, fields) end
  end
  return records
end

for slot, lease in pairs(ours('tf:leases', LEASE_FIELDS)) do
  lease.request_id = field(lease.job, 'request_id') or nil
  found.leases[slot] = lease
end
for slot, warm in pairs(ours('tf:slots', SLOT_FIELDS)) do found.pids[slot] = warm.pid end
return cjson.encode(found)
