-- Bits of a string of octets, by arithmetic alone. Offsets count from 0.
local bits = {}

-- The number in at most 32 bits.
function bits.number(octets, offset, width)
  local first, last = math.floor(offset / 8), math.ceil((offset + width) / 8)
  local value = 0
  for place = first + 1, last do
    value = value * 256 + octets:byte(place)
  end
  return math.floor(value / 2 ^ (last * 8 - offset - width) % 2 ^ width)
end

-- The number in any width, as hex digits.
function bits.hex(octets, offset, width)
  local digits, stop = {}, offset + width
  local step = (width - 1) % 4 + 1
  while offset < stop do
    digits[#digits + 1] = string.format("%x", bits.number(octets, offset, step))
    offset, step = offset + step, 4
  end
  return table.concat(digits)
end

function bits.binary(octets, offset, width)
  local digits = {}
  for place = 1, width do
    digits[place] = bits.number(octets, offset + place - 1, 1) == 1 and "1" or "0"
  end
  return table.concat(digits)
end

function bits.decimal(number)
  return string.format("%.0f", number)
end

return bits
