-- Looks up the generated tables, in which each version lists only what it changes.
local language = {}

local PARTS = { "variables", "track_messages", "train_messages", "track_packets", "train_packets" }
for place = 2, #tables.versions do
  for _, part in ipairs(PARTS) do
    setmetatable(tables.versions[place][part], { __index = tables.versions[place - 1][part] })
  end
end

-- A version is its M_VERSION.
language.NEWEST = tables.versions[#tables.versions].number

-- A version that the standard lacks is read as the next below it, or else as the oldest.
function language.of(version)
  for place = #tables.versions, 2, -1 do
    if tables.versions[place].number <= version then return tables.versions[place] end
  end
  return tables.versions[1]
end

function language.version_name(version)
  return string.format("%d.%d", math.floor(version / 16), version % 16)
end

-- Subset-026 8.5
function language.is_from_train(nid_message)
  return nid_message >= 128
end

function language.entry(by_number, number)
  return by_number[number] or by_number.other
end

function language.message(nid_message, version)
  local part = language.is_from_train(nid_message) and "train_messages" or "track_messages"
  return language.entry(language.of(version)[part], nid_message)
end

function language.packet(nid_packet, nid_message, version)
  local part = language.is_from_train(nid_message) and "train_packets" or "track_packets"
  return language.entry(language.of(version)[part], nid_packet)
end

return language
