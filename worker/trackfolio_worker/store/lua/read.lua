#!lua flags=no-writes
local owner, id, name = unpack(ARGV)
return is_visible(owner, id) and view(id, name) or false
