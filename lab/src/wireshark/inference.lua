-- Finds the version of a session whose message 32 was not seen, as lab/src/input/inference.rs does.
local inference = {}

-- The commonest first: the default, the others of its X, then the rest from the newest X down.
local candidates = {}
for _, version in ipairs(tables.versions) do candidates[#candidates + 1] = version.number end
local function rank(version)
  local major = math.floor(version / 16)
  if version == tables.default_version then return -2000 end
  if major == math.floor(tables.default_version / 16) then return version - 1000 end
  return version % 16 - major * 16
end
table.sort(candidates, function(one, other) return rank(one) < rank(other) end)

local function has_lawful_packets(reading)
  local mandatory, optional = reading.layout.mandatory or {}, reading.layout.optional or {}
  local met = {}
  for _, packet in ipairs(reading.packets) do
    local is_allowed = optional[packet.number]
    for place, choice in ipairs(mandatory) do
      if choice[packet.number] then met[place], is_allowed = true, true end
    end
    if not (is_allowed and packet.layout.title) then return false end
  end
  for place in ipairs(mandatory) do
    if not met[place] then return false end
  end
  return true
end

local function fits(message, version)
  local reading = reader.read(message, #message, version)
  if not reading.is_whole or #reading.mismatches > 0 or reading.name ~= reading.layout.title then
    return false
  end
  for _, field in ipairs(reading.fields) do
    if field.variable and meaning.is_spare(field.variable, field.value) then return false end
  end
  return has_lawful_packets(reading)
end

local function fits_all(message, samples, version)
  if not fits(message, version) then return false end
  for _, sample in pairs(samples) do
    if not fits(sample, version) then return false end
  end
  return true
end

local function fitting(message, samples, current)
  if fits(message, current) then return current end
  for _, version in ipairs(candidates) do
    if fits_all(message, samples, version) then return version end
  end
end

-- The version by which to read `message`: `current`, unless only another fits. `samples` keeps
-- the first message of each number that has fitted; a new version must fit them too.
function inference.version_for(message, samples, current)
  local version, number = fitting(message, samples, current), message:byte(1)
  if version then samples[number] = samples[number] or message end
  return version or current
end

return inference
