#!lua
-- Stores a job and queues it. Being one script, no crash can come between the two.
local job, plan = cjson.decode(ARGV[1]), cjson.decode(ARGV[2])
local cap = tonumber(ARGV[3])
local id, owner = job.id, job.owner
check_type('tf:jobs:' .. owner, 'zset')

local earlier = job.idempotency_key and call('HGET', 'tf:idempotency:' .. owner, job.idempotency_key)
if earlier and is_visible(owner, earlier) then
  if field(earlier, 'fingerprint') ~= job.fingerprint then return {'conflict'} end
  return {'repeated', view(earlier, 'full')}
end
if earlier then remove_job(earlier) end
if call('SCARD', 'tf:open:' .. owner) >= cap then return {'full'} end
-- Of the writes that could fail, this comes first: a gap in the sequence does no harm.
local arrival = call('INCR', 'tf:sequence:' .. owner)

if job.dataset_id then
  local dataset = call('HMGET', 'tf:dataset:' .. job.dataset_id, 'owner', 'market')
  if dataset[1] ~= owner then return {'no_dataset'} end
  job.market = dataset[2]
end
local matrices = {{job.market, ARGV[4], ARGV[5]}}
if job.risk_model then table.insert(matrices, {job.risk_model, ARGV[6], ARGV[7]}) end
for _, matrix in ipairs(matrices) do
  if not is_at_hand(unpack(matrix)) then return {'no_market', matrix[1]} end
end
for _, matrix in ipairs(matrices) do
  ensure_market(unpack(matrix))
  use_market(matrix[1], job_key(id))
end

local record = {'created', now, 'parts', #plan, 'done', 0, 'active', 0, 'attempts', 0, 'revision', 0}
for name, value in pairs(job) do
  table.insert(record, name)
  table.insert(record, value)
end
call('HSET', job_key(id), unpack(record))
set_state(id, 'queued')

local dependants = {}
for position, part in ipairs(plan) do
  local index = position - 1
  call('HSET', parts_key(id), 'seconds:' .. index, part.seconds,
    'needs:' .. index, table.concat(part.needs, ' '), 'blocked:' .. index, #part.needs)
  if #part.needs == 0 then make_ready(id, index) end
  for _, need in ipairs(part.needs) do
    dependants[need] = dependants[need] or {}
    table.insert(dependants[need], index)
  end
end
for need, indices in pairs(dependants) do
  call('HSET', parts_key(id), 'then:' .. need, table.concat(indices, ' '))
end
if #plan == 0 then make_ready(id, 0) end

call('ZADD', 'tf:jobs:' .. owner, arrival, id)
call('SADD', 'tf:open:' .. owner, id)
if job.idempotency_key then call('HSET', 'tf:idempotency:' .. owner, job.idempotency_key, id) end
count(1, 'jobs_submitted', job.kind)
rejoin(id)
ring()
return {'created', view(id, 'full')}
