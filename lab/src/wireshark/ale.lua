-- ALE packets (Subset-098 tables 6 and 10) and the SaPDUs in them (Subset-037-2 6.2.5).
-- `at` is an offset from 0 in a string of octets.
local ale = { HEADER = tables.ale_header, MAC = 8, RBC_TO_RBC = 0x1b }

ale.APPLICATIONS = { [0x10] = "ETCS", [0x11] = "National use", [ale.RBC_TO_RBC] = "RBC to RBC" }
ale.TYPES = { "Connection request", "Connection response", "Data", "Disconnect" }
local DISCONNECT = 4
-- The octets between the header and the SaPDU, by packet type.
local ADDRESSING = { 9, 4, 0, 0 }
-- The packet type that carries each SaPDU, and its size. That of a DT is the least.
local SAPDUS = {
  AU1 = { type = 1, size = 13 }, AU2 = { type = 2, size = 21 }, AU3 = { type = 3, size = 9 },
  AR = { type = 3, size = 9 }, DT = { type = 3, size = 10 }, DI = { type = 4, size = 3 },
}

local function xor(one, other)
  local result, place = 0, 1
  while one > 0 or other > 0 do
    if one % 2 ~= other % 2 then result = result + place end
    one, other, place = math.floor(one / 2), math.floor(other / 2), place * 2
  end
  return result
end

-- CRC-16/IBM-3740, an octet at a time.
local CRC = {}
for octet = 0, 255 do
  local crc = octet * 256
  for _ = 1, 8 do crc = crc >= 0x8000 and xor(crc * 2 % 0x10000, 0x1021) or crc * 2 end
  CRC[octet] = crc
end

function ale.checksum(octets, at)
  local crc = 0xffff
  for place = at + 1, at + 8 do
    crc = xor(crc % 256 * 256, CRC[xor(math.floor(crc / 256), octets:byte(place))])
  end
  return crc
end

local function number(octets, at, size)
  return bits.number(octets, at * 8, size * 8)
end

-- The size that the length field gives; nil if no packet can have it.
function ale.size(octets, at)
  local size = number(octets, at, 2) + 2
  return size >= ale.HEADER and size <= tables.ale_longest and size or nil
end

function ale.has_right_checksum(octets, at)
  return ale.checksum(octets, at) == number(octets, at + 8, 2)
end

-- Whether a whole header is here, with a possible length and the right checksum.
function ale.is_header(octets, at)
  return #octets - at >= ale.HEADER and ale.size(octets, at) ~= nil and ale.has_right_checksum(octets, at)
end

-- The same with a known type, which other traffic all but never has by chance.
function ale.is_sure_header(octets, at)
  return ale.TYPES[octets:byte(at + 8)] ~= nil and ale.is_header(octets, at)
end

-- Whether all of a header but its checksum is as EuroRadio has it.
function ale.resembles_header(octets, at)
  if #octets - at < ale.HEADER or not ale.size(octets, at) then return false end
  local application, _, _, link, packet_type = octets:byte(at + 4, at + 8)
  return ale.APPLICATIONS[application] ~= nil and link <= 1 and ale.TYPES[packet_type] ~= nil
end

-- Whether the last octets are too few for a header, but may be the start of one.
function ale.may_start_header(octets, at)
  local left = #octets - at
  if left == 1 then return octets:byte(at + 1) * 256 < tables.ale_longest end
  return left > 1 and left < ale.HEADER and ale.size(octets, at) ~= nil
end

-- The ETCS identity whose type is `kind` and whose number stands at `at` (Subset-037-2 6.3.2.2).
function ale.identity(kind, octets, at)
  local value, is_train = number(octets, at, 3), kind == 2
  return { is_train = is_train, name = is_train and bits.decimal(value) or meaning.in_country(value) }
end

-- Whether this is a whole AU1 or AU2 whose two layers name the same sender. That tells one with a
-- wrong checksum from other traffic that starts with its length, such as the DNS.
local function is_introduction(octets)
  local packet_type = octets:byte(8)
  if packet_type > 2 then return false end
  local at = ale.HEADER + ADDRESSING[packet_type]
  return #octets == at + SAPDUS[packet_type == 1 and "AU1" or "AU2"].size
    and number(octets, ale.HEADER + 1, 3) == number(octets, at + 1, 3)
end

-- More octets than AU1 or AU2 has, and so all that `starts_stream` needs.
ale.TELLING = 36

function ale.starts_stream(octets)
  if ale.is_sure_header(octets, 0) then return true end
  return ale.resembles_header(octets, 0) and ale.size(octets, 0) == #octets and is_introduction(octets)
end

local function parse_sapdu(packet, header)
  local size = packet.size - packet.sapdu_at
  local code = math.floor(header / 2) % 16
  packet.mti = tables.mti[code]
  local expected = SAPDUS[packet.mti]
  if not expected then return string.format("unknown SaPDU type %d", code) end
  if size < expected.size or (size > expected.size and packet.mti ~= "DT") then
    return string.format("%s length error: %d octets", packet.mti, size)
  end
  packet.has_right_size = true
  if packet.type ~= expected.type then
    return string.format("%s in an ALE packet of type %d, not %d", packet.mti, packet.type, expected.type)
  end
end

-- `octets` is what the capture has of one packet: at least a right header.
-- The result has `problem` if the packet is malformed, and `message` if it has a radio message.
function ale.parse(octets)
  local packet = { octets = octets, size = ale.size(octets, 0), application = octets:byte(4), type = octets:byte(8) }
  if not ale.TYPES[packet.type] then
    packet.problem = string.format("unknown ALE packet type %d", packet.type)
    return packet
  end
  local at = ale.HEADER + ADDRESSING[packet.type]
  if at > packet.size or (at == packet.size and packet.type ~= DISCONNECT) then
    packet.problem = string.format("ALE length %d is too short for the packet", packet.size - 2)
    return packet
  end
  packet.sapdu_at = at
  if #octets <= at then return packet end
  packet.problem = parse_sapdu(packet, octets:byte(at + 1))
  if packet.mti == "DT" and packet.has_right_size and packet.type ~= DISCONNECT then
    packet.data_size = packet.size - at - 1 - ale.MAC
    if packet.application ~= ale.RBC_TO_RBC and #octets > at + 1 then
      packet.message = octets:sub(at + 2, at + 1 + packet.data_size)
    end
  end
  return packet
end

return ale
