#!lua flags=no-writes
-- In the order of GAUGES in metrics.py.
local turn = tonumber(call('ZRANGE', 'tf:due', 0, 0, 'WITHSCORES')[2]) or now
return {
  call('SCARD', 'tf:queued'), call('SCARD', 'tf:running'), call('HLEN', 'tf:leases'),
  warm_workers(), math.max(0, (now - turn) / 1000),
}
