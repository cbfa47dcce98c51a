#!lua flags=allow-oom
-- Upkeep that every supervisor of workers runs. Returns the jobs whose workers had gone silent.
local may_reap = ARGV[1] == '1'
local PATIENCE = 1000

local function reap()
  local jobs = {}
  for slot, text in pairs(entries('tf:leases')) do
    local lease = decoded(text, LEASE_FIELDS)
    if not lease then
      call('HDEL', 'tf:leases', slot)
    elseif lease.seen + lease.term < now then
      guarded_lease(take_back, lease, 'worker_lost')
      table.insert(jobs, lease.job)
    end
  end
  for slot, text in pairs(entries('tf:slots')) do
    local warm = decoded(text, SLOT_FIELDS)
    if not warm or warm.expires < now then call('HDEL', 'tf:slots', slot) end
  end
  return jobs
end

-- A running job holds a lease or stands in line. One that does neither would never end.
local function fail_stranded()
  local leased = {}
  for _, lease in ipairs(all_leases()) do leased[lease.job] = true end
  for _, id in ipairs(call('SMEMBERS', 'tf:running')) do
    if not (leased[id] or call('ZSCORE', 'tf:due', id)) then
      fail_damaged(id, 'it is running, with no part leased or ready')
    end
  end
end

local function solve_is_waiting()
  for _, id in ipairs(call('ZRANGEBYSCORE', 'tf:due', '-inf', now - PATIENCE, 'LIMIT', 0, 50)) do
    if number(id, 'parts') == 1 then return true end
  end
end

-- While studies hold half of the workers or more, their youngest part is stopped for a waiting
-- solve and run again later. A lone part gives way only once, so studies always advance.
local function make_way()
  local youngest, studies, solves = nil, 0, 0
  for _, lease in ipairs(all_leases()) do
    if lease.stop or not is_open(lease.job) then return end
    if number(lease.job, 'parts') == 1 then
      solves = solves + 1
    elseif lease.seen + SILENCE > now then
      studies = studies + 1
      if not youngest or lease.started > youngest.started then youngest = lease end
    end
  end
  if not youngest or studies < solves or youngest.limit < now + PATIENCE then return end
  if youngest.part == number(youngest.job, 'parts') then return end
  guarded(youngest.job, function()
    local first_time = call('HSETNX', parts_key(youngest.job), 'gave_way:' .. youngest.part, 1) == 1
    if first_time or studies > 1 then stop_part(youngest, 'give_way') end
  end)
end

-- Reading every lease is the costly step, so on a large site the supervisors take turns at it.
if may_reap and call('HLEN', 'tf:slots') > 8 then
  may_reap = call('SET', 'tf:tidied', 1, 'NX', 'PX', 200)
end
local lost = may_reap and reap() or {}
if may_reap then fail_stranded() end
for _, id in ipairs(call('ZRANGEBYSCORE', 'tf:expiry', '-inf', now, 'LIMIT', 0, 200)) do
  remove_job(id)
end
if may_reap and solve_is_waiting() then make_way() end
ring()
return lost
