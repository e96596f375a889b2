-- Sends the lines of the file "requests" in turn and matches every reply against
-- the script's first argument. If there is a file "tokens", it sends each of those
-- once instead, and each refresh token that comes back. It leaves "samples",
-- "wrong", "tokens" and, if the second argument is true, "harvest".

-- luacheck: globals setup init request response done samples wrong wrong_count queue harvest
-- luacheck: read globals wrk

local ffi = require("ffi")
ffi.cdef("int getpid(void); int kill(int pid, int signal);")
local SIGINT = 2

local only_thread
local requests, by_mark, sent, received, pattern, harvesting = {}, {}, 0, 0, nil, false
local head, tail, spent = 1, 0, false
samples, wrong, wrong_count, queue, harvest = {}, "", 0, {}, {}

---@param q {path: string, headers: table<string, string>, body: string}
---@param suffix string
---@return string
local function format(q, suffix)
  return wrk.format("POST", q.path, q.headers, q.body .. suffix)
end

---@param line string
local function push(line)
  tail = tail + 1
  queue[tail] = line
end

---@param text string
---@param before string
---@param after string
---@return string?
local function between(text, before, after)
  local _, last = text:find(before, 1, true)
  return last and text:sub(last + 1, text:find(after, last + 1, true) - 1)
end

---@param thread userdata
function setup(thread)
  only_thread = thread
end

---@param args string[]
function init(args)
  pattern, harvesting = args[1], args[2] == "true"
  for line in io.lines("requests") do
    local mark, path, authorization, from, body = line:match("^(.-)\t(.-)\t(.-)\t(.-)\t(.*)$")
    by_mark[mark] = { path = path, body = body, headers = {
      ["Authorization"] = authorization,
      ["Content-Type"] = body:find("^{") and "application/json" or "application/x-www-form-urlencoded",
      ["X-Forwarded-For"] = from,
    } }
    requests[#requests + 1] = format(by_mark[mark], "")
  end
  local tokens = io.open("tokens")
  for line in tokens and tokens:lines() or function() end do
    push(line)
  end
end

---@return string
function request()
  if tail == 0 then
    sent = sent + 1
    return requests[sent % #requests + 1]
  end
  if head > tail then
    if not spent then
      -- Interrupted, wrk reports the time that has really passed.
      spent = true
      wrk.thread:stop()
      ffi.C.kill(ffi.C.getpid(), SIGINT)
    end
    return ""
  end
  local line = queue[head]
  queue[head], head = nil, head + 1
  local space = line:find(" ", 1, true)
  return format(by_mark[line:sub(1, space - 1)], line:sub(space + 1))
end

---@param body string
function response(_, _, body)
  if not body or not body:find(pattern) then
    wrong, wrong_count = body or "", wrong_count + 1
    return
  end
  if received % 1000 == 0 then
    samples[#samples + 1] = body:gsub("\n", "")
  end
  received = received + 1
  local successor = tail > 0 and between(body, '"refresh_token":"', '"')
  if successor then
    local mark = between(body, '"access_token":"', ".") .. " "
    push(mark .. successor)
    if harvesting then
      harvest[#harvest + 1] = mark .. between(body, '"access_token":"', '"')
    end
  end
end

---@param name string
---@param lines table<integer, string>
local function save(name, lines)
  local file, order = assert(io.open(name, "w")), {}
  for i in pairs(lines) do
    order[#order + 1] = i
  end
  table.sort(order)
  for _, i in ipairs(order) do
    file:write(lines[i], "\n")
  end
  file:close()
end

---@param summary table
---@param latency userdata
function done(summary, latency)
  save("samples", only_thread:get("samples"))
  save("wrong", { only_thread:get("wrong") })
  save("tokens", only_thread:get("queue"))
  save("harvest", only_thread:get("harvest"))
  local e = summary.errors
  print(("summary %d %d %d %d %d %d"):format(summary.requests, summary.duration, latency:percentile(50),
    latency:percentile(99), e.connect + e.read + e.write + e.timeout, only_thread:get("wrong_count")))
end
