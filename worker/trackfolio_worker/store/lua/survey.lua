#!lua flags=no-writes
-- What a supervisor needs to know about the slots whose names start with ARGV[1].
local prefix = ARGV[1]
local found = {now = now, leases = {}, pids = {}, ticket = call('LINDEX', 'tf:tickets', -1)}

local function ours(hash)
  local records = {}
  for _, slot in ipairs(call('HKEYS', hash)) do
    if string.sub(slot, 1, #prefix) == prefix then
      records[slot] = cjson.decode(call('HGET', hash, slot))
    end
  end
  return records
end

for slot, lease in pairs(ours('tf:leases')) do
  lease.request_id = field(lease.job, 'request_id') or nil
  found.leases[slot] = lease
end
for slot, warm in pairs(ours('tf:slots')) do found.pids[slot] = warm.pid end
return cjson.encode(found)
