#!lua flags=allow-oom
for name, amount in pairs(cjson.decode(ARGV[1])) do count(amount, name) end
