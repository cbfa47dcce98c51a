#!lua
local owner, id, format, digest, summary, cap, staging, inline = unpack(ARGV)
local key, index = 'tf:dataset:' .. id, 'tf:datasets:' .. owner
check_type(index, 'zset')
if call('EXISTS', key) == 1 then
  call('HSET', key, 'summary', summary)
  return {'repeated', call('HGET', key, 'created')}
end
if call('ZCARD', index) >= tonumber(cap) then return {'full'} end
local position = call('INCR', 'tf:sequence:' .. owner)
if not is_at_hand(digest, staging, inline) then return {'no_market', digest} end
ensure_market(digest, staging, inline)
use_market(digest, key)
call('HSET', key, 'format', format, 'owner', owner, 'market', digest, 'summary', summary, 'created', now)
call('ZADD', index, position, id)
return {'created', now}
