-- Turns a fresh interpreter into the one that scripts see, and returns the ways into it.
local native, libraries, redis_while_loading = ...
local checkpoint, is_stopping, describe, calling_line =
    native.checkpoint, native.is_stopping, native.describe, native.calling_line

local raw = {}
for name, value in pairs(_G) do
    raw[name] = value
end
local error, next, rawget, setmetatable, tonumber, tostring, type =
    error, next, rawget, setmetatable, tonumber, tostring, type
local gsub, concat = string.gsub, table.concat

-- Read-only tables. Lua 5.1 has none, so a script gets an empty view whose metatable leads to the content.

local content_of = {}

local function refuse_change()
    error("Attempt to modify a readonly table", 2)
end

local function read_only(content)
    local view = setmetatable({}, { __index = content, __newindex = refuse_change, __metatable = false })
    content_of[view] = content
    return view
end

local function changing_tables(change)
    return function(target, ...)
        if content_of[target] then
            refuse_change()
        end
        return change(target, ...)
    end
end

local function next_of_any(target, key)
    return next(content_of[target] or target, key)
end

-- Errors. Those of Rust arrive as userdata, and those of a guarded function name a line of this file.

local function plain(problem, position)
    if type(problem) == "userdata" then
        return describe(problem)
    elseif type(problem) == "string" then
        return (gsub(problem, "^sandbox:%d+: ", position or ""))
    end
    return problem
end

-- Every way to catch an error ends in a checkpoint, so that a script cannot outlive its kill.
local function caught(succeeded, ...)
    if succeeded then
        return true, ...
    end
    checkpoint()
    return false, plain((...))
end

local function caught_as_text(succeeded, ...)
    if succeeded then
        return true, ...
    end
    local _, problem = caught(false, ...)
    return false, type(problem) == "table" and type(problem.err) == "string" and problem.err or problem
end

local function on_uncaught(problem)
    local source, line = calling_line()
    problem = plain(problem, source == "@user_script" and "user_script:" .. line .. ": "
        or source == "@user_function" and "user_function:" .. line .. ": ")
    local text = type(problem) == "table" and rawget(problem, "err") or type(problem) ~= "table"
        and "ERR " .. tostring(problem)
    return { type(text) == "string" and text or "ERR unknown error", source, line }
end

-- The globals.

local globals = {
    rawset = changing_tables(raw.rawset),
    setmetatable = changing_tables(setmetatable),
    next = next_of_any,
}
for name in string.gmatch([[
    _VERSION assert collectgarbage error gcinfo getmetatable ipairs rawequal select tonumber tostring type
]], "%S+") do
    globals[name] = raw[name]
end

function globals.rawget(target, key)
    return rawget(content_of[target] or target, key)
end

local pairs = raw.pairs
function globals.pairs(target)
    if content_of[target] then
        return next_of_any, target, nil
    end
    return pairs(target)
end

local pcall, xpcall = raw.pcall, raw.xpcall
function globals.pcall(...)
    return caught_as_text(pcall(...))
end

function globals.xpcall(body, handler)
    return caught(xpcall(body, function(problem)
        -- The handler of a kill would run inside the hook, where no second one can reach it.
        if not is_stopping() then
            return handler(plain(problem))
        end
    end))
end

local unpack = raw.unpack
function globals.unpack(list, first, last)
    -- Lua counts the results in a C integer, which the widest ranges overflow.
    local from, to = tonumber(first) or 1, tonumber(last) or 0
    if not (from > -2 ^ 30 and from < 2 ^ 30 and to > -2 ^ 30 and to < 2 ^ 30) then
        error("too many results to unpack")
    end
    return unpack(list, first, last)
end

local loadstring = raw.loadstring
function globals.loadstring(code, name)
    -- Lua takes code for bytecode by its first byte, and does not verify that.
    if type(code) == "string" then
        return loadstring(" " .. code, name or code)
    end
    return loadstring(code, name)
end

function globals.load(reader, name)
    local pieces = {}
    for piece in reader do
        if piece == "" then
            break
        end
        pieces[#pieces + 1] = piece
    end
    return globals.loadstring(concat(pieces), name or "=(load)")
end

-- Matching recurses once for each item of the pattern, with no limit of its own.
local MAX_PATTERN_BYTES = 32768
for _, name in ipairs({ "find", "gfind", "gmatch", "gsub", "match" }) do
    local match = string[name]
    raw.string[name] = function(text, pattern, ...)
        local is_plain = name == "find" and raw.select(2, ...)
        if not is_plain and type(pattern) == "string" and #pattern > MAX_PATTERN_BYTES then
            error("pattern too complex")
        end
        return match(text, pattern, ...)
    end
end

raw.table.insert = changing_tables(table.insert)

-- Each coroutine counts its own instructions, so many short ones would never reach the hook.
local create, resume, wrap = coroutine.create, coroutine.resume, coroutine.wrap
function raw.coroutine.create(body)
    checkpoint()
    return create(body)
end

function raw.coroutine.wrap(body)
    checkpoint()
    return wrap(body)
end

function raw.coroutine.resume(...)
    return caught(resume(...))
end

for _, name in ipairs({ "coroutine", "math", "string", "table" }) do
    libraries[name] = raw[name]
end
for name, library in pairs(libraries) do
    globals[name] = read_only(library)
end
getmetatable("").__metatable = read_only({ __index = globals.string })

local strict = {
    __index = function(_, name)
        error("Script attempted to access nonexistent global variable '" .. tostring(name) .. "'", 2)
    end,
}
setmetatable(redis_while_loading, strict)
local globals_while_loading = setmetatable({ redis = read_only(redis_while_loading) }, strict)

local environment = {}
local lookup = { __index = setmetatable(globals, strict), __newindex = refuse_change, __metatable = false }
globals._G, content_of[environment] = setmetatable(environment, lookup), globals
setfenv(0, environment)

-- The ways in. Each returns true and the result, or false and an error's text, chunk and line.

local entries = {}

function entries.script(script, keys, arguments)
    globals.KEYS, globals.ARGV = keys, arguments
    local succeeded, result = xpcall(script, on_uncaught)
    globals.KEYS, globals.ARGV = nil, nil
    return succeeded, result
end

function entries.call(callback, keys, arguments)
    return xpcall(function()
        return callback(keys, arguments)
    end, on_uncaught)
end

function entries.library(chunk)
    lookup.__index = globals_while_loading
    local succeeded, result = xpcall(chunk, on_uncaught)
    lookup.__index = globals
    return succeeded, result
end

return entries
