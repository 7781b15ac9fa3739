-- Finds the TCP segment in the octets of a frame. The fields of TCP would be simpler, but a first
-- pass need not have fields.
local segment = {}

-- The TCP header starts within this many octets of a frame, also in a tunnel.
local DEEPEST_HEADER = 256
local TCP, TCP_HEADER, IPV6_HEADER = 6, 20, 40

local function number(head, at, size)
  return bits.number(head, at * 8, size * 8)
end

-- Where the IP packet ends whose header ends at `at`. Padding or a checksum may follow it.
local function end_of_ip(head, at)
  for words = 5, math.min(15, math.floor(at / 4)) do
    local start = at - words * 4
    if head:byte(start + 1) == 0x40 + words and head:byte(start + 10) == TCP then
      return start + number(head, start + 2, 2)
    end
  end
  local start = at - IPV6_HEADER
  if start >= 0 and bits.number(head, start * 8, 4) == 6 and head:byte(start + 7) == TCP then
    return at + number(head, start + 4, 2)
  end
end

-- The offset of the header with these ports, and the end of its IP packet if that is known.
local function find_header(head, from, to)
  local ports = string.char(math.floor(from / 256), from % 256, math.floor(to / 256), to % 256)
  local first = head:find(ports, 1, true)
  local place = first
  while place do
    local stop = end_of_ip(head, place - 1)
    if stop then return place - 1, stop end
    place = head:find(ports, place + 1, true)
  end
  return first and first - 1
end

-- Gives `sequence`, `is_syn`, and of the payload its offset `at`, its `size` and how much is `captured`.
function segment.find(tvb, pinfo)
  local head = tvb:raw(0, math.min(tvb:len(), DEEPEST_HEADER))
  local header, stop = find_header(head, pinfo.src_port, pinfo.dst_port)
  if not header or header + TCP_HEADER > #head then return nil end
  local at = header + bits.number(head, (header + 12) * 8, 4) * 4
  -- A network card that cuts the segments itself may leave the length at 0.
  if not stop or stop < at then stop = tvb:reported_len() end
  return {
    sequence = number(head, header + 4, 4), is_syn = bits.number(head, (header + 13) * 8 + 6, 1) == 1,
    at = at, size = stop - at, captured = math.min(stop, tvb:len()) - at,
  }
end

return segment
