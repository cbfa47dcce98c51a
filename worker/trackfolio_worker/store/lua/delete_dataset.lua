#!lua flags=allow-oom
local owner, id = unpack(ARGV)
local key = 'tf:dataset:' .. id
if call('HGET', key, 'owner') ~= owner then return false end
leave_market(call('HGET', key, 'market') or '', key)
call('ZREM', 'tf:datasets:' .. owner, id)
return call('UNLINK', key)
