-- Compare and swap over several records. The rules are all in Go.
-- The changes come in groups of one table, so that each command serves many.
-- KEYS: the commit's receipt; then for each group its table's records, index and due set.
-- ARGV: the receipt's lifetime; then for each group its size, its IDs, and for each ID the
-- expected version, the new value and the due time.
-- A value starts with its version. "" is a missing record, and a new value of "=" only checks.
-- An expected version of "*" is any, or none.
local call = redis.call
if call('GET', KEYS[1]) then
  -- Sent again. It writes too, so that the WAIT behind it covers the first attempt.
  call('SET', KEYS[1], '', 'PX', ARGV[1])
  return 1
end
local at = 2
for key = 2, #KEYS, 3 do
  local size = tonumber(ARGV[at])
  local stored = call('HMGET', KEYS[key], unpack(ARGV, at + 1, at + size))
  for i = 1, size do
    local expected = ARGV[at + size + 3 * i - 2]
    if expected ~= '*' and (stored[i] or ''):sub(1, 8) ~= expected then
      return 0
    end
  end
  at = at + 1 + 4 * size
end

local function add(list, first, second)
  list[#list + 1] = first
  list[#list + 1] = second
end
local function run(command, key, list)
  if #list > 0 then
    call(command, key, unpack(list))
  end
end

-- Redis refuses a script for lack of memory only at its first write, and only if that can grow.
-- So nothing before this may be a write command, even one that changes nothing.
call('SET', KEYS[1], '', 'PX', ARGV[1])
at = 2
for key = 2, #KEYS, 3 do
  local size = tonumber(ARGV[at])
  local deleted, written, made, due, undue = {}, {}, {}, {}, {}
  for i = 1, size do
    local id, expected, value, time = ARGV[at + i], unpack(ARGV, at + size + 3 * i - 2, at + size + 3 * i)
    if value == '' then
      add(deleted, id)
      add(undue, id)
    elseif value ~= '=' then
      add(written, id, value)
      if expected == '' or expected == '*' then
        add(made, '0', id)
      end
      if time ~= '' then
        add(due, time, id)
      elseif expected ~= '' then
        add(undue, id)
      end
    end
  end
  local records, index, dues = KEYS[key], KEYS[key + 1], KEYS[key + 2]
  run('HDEL', records, deleted)
  run('ZREM', index, deleted)
  run('HSET', records, written)
  run('ZADD', index, made)
  run('ZREM', dues, undue)
  run('ZADD', dues, due)
  at = at + 1 + 4 * size
end
return 1
