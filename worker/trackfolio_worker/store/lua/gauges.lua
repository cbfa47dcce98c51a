#!lua flags=no-writes
-- In the order of GAUGES in metrics.py.
local workers = 0
for _, text in ipairs(call('HVALS', 'tf:slots')) do
  if cjson.decode(text).expires > now then workers = workers + 1 end
end
local turn = tonumber(call('ZRANGE', 'tf:due', 0, 0, 'WITHSCORES')[2]) or now
return {
  call('SCARD', 'tf:queued'), call('SCARD', 'tf:running'), call('HLEN', 'tf:leases'), workers,
  math.max(0, (now - turn) / 1000),
}
