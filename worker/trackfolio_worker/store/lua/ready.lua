#!lua
-- Writes nothing, but has the flags of a submission: Redis refuses it whenever it would a job.
return {warm_workers(), call('EXISTS', 'tf:starting')}
