-- Compare and swap over several records. The rules are all in Go.
-- KEYS: the commit's receipt; then for each change its table's records, index and due set.
-- ARGV: the receipt's lifetime; then for each change its ID, expected version, new value and due time.
-- A value starts with its version. "" is a missing record, and a new value of "=" only checks.
local call = redis.call
if call('GET', KEYS[1]) then
  -- Sent again. It writes too, so that the WAIT behind it covers the first attempt.
  call('SET', KEYS[1], '', 'PX', ARGV[1])
  return 1
end
local count = (#KEYS - 1) / 3
for i = 0, count - 1 do
  local stored = call('HMGET', KEYS[2 + 3 * i], ARGV[2 + 4 * i])[1] or ''
  if stored:sub(1, 8) ~= ARGV[3 + 4 * i] then
    return 0
  end
end
-- Redis refuses a script for lack of memory only at its first write, and only if that can grow.
-- So nothing before this may be a write command, even one that changes nothing.
call('SET', KEYS[1], '', 'PX', ARGV[1])
for i = 0, count - 1 do
  local records, index, dues = KEYS[2 + 3 * i], KEYS[3 + 3 * i], KEYS[4 + 3 * i]
  local id, expected, value, due = ARGV[2 + 4 * i], ARGV[3 + 4 * i], ARGV[4 + 4 * i], ARGV[5 + 4 * i]
  if value == '' then
    call('HDEL', records, id)
    call('ZREM', index, id)
    call('ZREM', dues, id)
  elseif value ~= '=' then
    call('HSET', records, id, value)
    if expected == '' then
      call('ZADD', index, '0', id)
    end
    if due ~= '' then
      call('ZADD', dues, due, id)
    elseif expected ~= '' then
      call('ZREM', dues, id)
    end
  end
end
return 1
