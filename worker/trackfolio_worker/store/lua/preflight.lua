-- Put before every script that writes. Redis does not undo a script that fails part-way, so
-- whatever would stop it for every job is found here, before its first write.

local function refuse(cause) error({err = 'UNFIT ' .. cause}) end

-- Each command that the service sends, with how many arguments it takes at least.
local COMMANDS = {
  BRPOP = 2, EXISTS = 1, EXPIRE = 2, HDEL = 2, HGET = 2, HGETALL = 1, HINCRBY = 3,
  HINCRBYFLOAT = 3, HLEN = 1, HMGET = 2, HSET = 3, HSETNX = 3, HVALS = 1, INCR = 1, LINDEX = 2,
  LLEN = 1, LPUSH = 2, PERSIST = 1, PING = 0, RENAME = 2, RPUSH = 2, SADD = 2, SCARD = 1, SET = 2,
  SMEMBERS = 1, SREM = 2, TIME = 0, TYPE = 1, UNLINK = 1, ZADD = 3, ZCARD = 1, ZPOPMIN = 1,
  ZRANGE = 3, ZRANGEBYSCORE = 3, ZREM = 2, ZREVRANGEBYSCORE = 3, ZSCORE = 2,
}
-- Only a rule that covers all of our keys matches this name.
local ANY_KEY = {'tf:*', 'tf:*', 'tf:*'}

local function check_rights()
  local denied = {}
  for command, arguments in pairs(COMMANDS) do
    if not redis.acl_check_cmd(command, unpack(ANY_KEY, 1, arguments)) then
      table.insert(denied, command)
    end
  end
  if #denied > 0 then
    table.sort(denied)
    refuse('its user may not run ' .. table.concat(denied, ', ') .. ' on the keys tf:*')
  end
  for _, channel in ipairs({'tf:changes', 'tf:host:*'}) do
    local allowed = redis.acl_check_cmd('PUBLISH', channel, '')
      and redis.acl_check_cmd('SUBSCRIBE', channel)
    if not allowed then
      refuse('its user may not PUBLISH and SUBSCRIBE on the channels tf:* (the ACL rule is &tf:*)')
    end
  end
end

local function check_type(key, expected)
  local found = redis.call('TYPE', key).ok
  if found ~= 'none' and found ~= expected then
    refuse('the key ' .. key .. ' holds a ' .. found .. ', where a ' .. expected .. ' belongs')
  end
end

local SHARED_KEYS = {
  ['tf:due'] = 'zset', ['tf:expiry'] = 'zset', ['tf:queued'] = 'set', ['tf:running'] = 'set',
  ['tf:leases'] = 'hash', ['tf:slots'] = 'hash', ['tf:tickets'] = 'list',
}

check_rights()
for key, expected in pairs(SHARED_KEYS) do check_type(key, expected) end
