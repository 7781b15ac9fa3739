-- A raw value in words, as `etcs decode` gives it.
local meaning = {}

-- Hundredths of a metre, by Q_SCALE.
local SCALES = { [0] = 10, 100, 1000 }

-- 125050 hundredths of a metre are "1,250.5 m".
local function quantity(hundredths, unit)
  local whole = bits.decimal(math.floor(hundredths / 100))
  local text = whole:reverse():gsub("%d%d%d", "%0,"):reverse():gsub("^,", "")
  if hundredths % 100 > 0 then
    text = text .. string.format(".%02d", hundredths % 100):gsub("0$", "")
  end
  return unit == "" and text or text .. " " .. unit
end

local function digits(variable, value)
  if type(value) == "string" then return value end
  local high, low = math.floor(value / 65536), value % 65536
  return string.format("%04x%04x", high, low):sub(-math.floor(variable.bits / 4))
end

-- Latin-1 as UTF-8. A control character is shown as \xNN, so that it cannot act.
function meaning.character(code)
  if code < 32 or (code >= 127 and code < 160) then return string.format("\\x%02x", code) end
  if code < 128 then return string.char(code) end
  return string.char(192 + math.floor(code / 64), 128 + code % 64)
end

-- NID_C, and the number within that country.
function meaning.in_country(value)
  return string.format("%d:%d", math.floor(value / 16384), value % 16384)
end

local notations = {}

function notations.number() return nil end
function notations.quantity(variable, value) return quantity(value * variable.step, variable.unit) end
function notations.digits(variable, value) return (digits(variable, value):gsub("f", "")) end
function notations.balise_group(_, value) return meaning.in_country(value) end
function notations.system_version(_, value) return language.version_name(value) end
function notations.character(_, value) return meaning.character(value) end

function notations.distance(_, value, q_scale)
  return SCALES[q_scale] and quantity(value * SCALES[q_scale], "m")
end

function notations.signed_distance(variable, value, q_scale)
  if value < 2 ^ (variable.bits - 1) then return notations.distance(variable, value, q_scale) end
  return SCALES[q_scale] and "-" .. notations.distance(variable, 2 ^ variable.bits - value, q_scale)
end

function notations.flags(variable, value)
  local names = {}
  for place, name in ipairs(variable.flags) do
    if math.floor(value / 2 ^ (place - 1)) % 2 == 1 then names[#names + 1] = name end
  end
  return value == 0 and "none" or table.concat(names, ", ")
end

-- Even a version that is not valid reads as one, so it does not count as spare.
function meaning.is_spare(variable, value)
  if variable.named[value] or variable.notation == "system_version" then return false end
  for _, range in ipairs(variable.spare) do
    if range[1] <= value and value <= range[2] then return true end
  end
  return variable.notation == "digits" and digits(variable, value):find("[a-e]") ~= nil
end

-- Nil for a plain number.
function meaning.of(variable, value, q_scale)
  if meaning.is_spare(variable, value) then return "spare" end
  return variable.named[value] or notations[variable.notation](variable, value, q_scale)
end

return meaning
