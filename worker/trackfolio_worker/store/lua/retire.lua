#!lua flags=allow-oom
-- Stops counting a slot as warm, unless another process than the one given has taken it over.
local slot, pid = ARGV[1], tonumber(ARGV[2])
local warm = decoded(call('HGET', 'tf:slots', slot), SLOT_FIELDS)
if warm and warm.pid == pid then call('HDEL', 'tf:slots', slot) end
