#!lua
-- Appends a chunk to an upload, unless the earlier chunks are gone.
local staging, position, chunk = ARGV[1], tonumber(ARGV[2]), ARGV[3]
if call('LLEN', staging) ~= position then return false end
call('RPUSH', staging, chunk)
return call('EXPIRE', staging, 120)
