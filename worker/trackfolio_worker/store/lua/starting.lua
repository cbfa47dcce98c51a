#!lua flags=allow-oom
-- Says, for the next few seconds, that some worker is still loading its kernels.
call('SET', 'tf:starting', 1, 'PX', 5000)
