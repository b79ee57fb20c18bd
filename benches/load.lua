-- Posts the lines of a file in turn, and counts each answer that is not a 200 without "errors".
--   wrk -t1 -c8 -d10 -H 'Authorization: Bearer TOKEN' -s load.lua URL -- FILE [SECONDS]
-- Given SECONDS, it warms up, measures for that long and for at least FEWEST answers, and stops.
--
-- It keeps its own clock: wrk takes whole seconds only, which rounds a slow server's rate down,
-- and adds made-up samples to its latencies. The median means something with one connection only.
local ffi = require("ffi")
ffi.cdef [[
  typedef struct { long seconds, nanoseconds; } timespec;
  int clock_gettime(int clock, timespec *time);
  int getpid(void);
  int kill(int process, int signal);
]]
local CLOCK_MONOTONIC, SIGINT = 1, 2
local WARM_UP_SHARE, FEWEST = 0.2, 6

local time = ffi.new("timespec")
local function now()
  ffi.C.clock_gettime(CLOCK_MONOTONIC, time)
  return tonumber(time.seconds) + tonumber(time.nanoseconds) / 1e9
end

local requests, seconds, warm_at, began_at, sent_at, stopped, worker = {}
-- wrk calls request() once, to inspect the result, before it sends any.
local turn = -1
-- Global, so that done() can fetch them from the thread.
latencies, elapsed, failures = {}, 0, 0

function setup(thread)
  worker = thread
end

function init(arguments)
  wrk.headers["Content-Type"] = "application/json"
  for body in io.lines(arguments[1]) do
    table.insert(requests, wrk.format("POST", nil, nil, body))
  end
  seconds = tonumber(arguments[2])
  warm_at = now() + (seconds or 0) * WARM_UP_SHARE
end

function request()
  turn = turn + 1
  sent_at = now()
  return requests[(turn - 1) % #requests + 1]
end

function response(status, _, body)
  local at = now()
  if status ~= 200 or body:find('"errors"', 1, true) then
    if failures == 0 then io.stderr:write(status, " ", body:sub(1, 500), "\n") end
    failures = failures + 1
  end
  if stopped or at < warm_at then return end
  if not began_at then
    began_at = at
    return
  end
  table.insert(latencies, at - sent_at)
  elapsed = at - began_at
  if seconds and elapsed >= seconds and #latencies >= FEWEST then
    stopped = true
    wrk.thread:stop()
    ffi.C.kill(ffi.C.getpid(), SIGINT)
  end
end

function done(summary)
  local sorted, errors = worker:get("latencies"), summary.errors
  table.sort(sorted)
  print(string.format(
    '{"answers": %d, "failures": %d, "throughput": %f, "latency": %f}',
    #sorted,
    worker:get("failures") + errors.connect + errors.read + errors.write + errors.timeout,
    #sorted / math.max(worker:get("elapsed"), 1e-9),
    (sorted[math.ceil(#sorted / 2)] or 0) * 1000
  ))
end
