-- Compare and swap over several records. The rules are all in Go.
-- KEYS: the commit's receipt; then for each change its record, its table's index and its due set.
-- ARGV: the receipt's lifetime; then for each change its ID, expected version, new value and due time.
-- A value starts with its version. "" is a missing record, and a new value of "=" only checks.
if redis.call('PEXPIRE', KEYS[1], ARGV[1]) == 1 then
  return 1 -- sent again because the reply was lost
end
local count = (#KEYS - 1) / 3
for i = 0, count - 1 do
  if redis.call('GETRANGE', KEYS[2 + 3 * i], 0, 7) ~= ARGV[3 + 4 * i] then
    return 0
  end
end
-- Redis refuses a script for lack of memory only at its first write, and only if that can grow.
redis.call('SET', KEYS[1], '', 'PX', ARGV[1])
for i = 0, count - 1 do
  local record, index, dues = KEYS[2 + 3 * i], KEYS[3 + 3 * i], KEYS[4 + 3 * i]
  local id, expected, value, due = ARGV[2 + 4 * i], ARGV[3 + 4 * i], ARGV[4 + 4 * i], ARGV[5 + 4 * i]
  if value == '' then
    redis.call('DEL', record)
    redis.call('ZREM', index, id)
    redis.call('ZREM', dues, id)
  elseif value ~= '=' then
    redis.call('SET', record, value)
    if expected == '' then
      redis.call('ZADD', index, 0, id)
    end
    if due == '' then
      redis.call('ZREM', dues, id)
    else
      redis.call('ZADD', dues, due, id)
    end
  end
end
return 1
