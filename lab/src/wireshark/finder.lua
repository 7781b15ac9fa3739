-- Finds EuroRadio on any TCP port, by its ALE header.
local protocol = packet_tree.protocol

local function first_octets(tvb, at)
  return tvb:raw(at, math.min(tvb:len() - at, ale.HEADER))
end

-- A wrong checksum is believed only if the length is that of the segment.
local function starts_stream(tvb)
  local head = first_octets(tvb, 0)
  return ale.is_sure_header(head, 0) or (ale.resembles_header(head, 0) and ale.size(head, 0) == tvb:reported_len())
end

-- Octets that are too few to tell are not claimed, but remembered until a header is complete.
local function completes_header(tvb, pinfo)
  if tvb:len() >= ale.HEADER and not stream.has_short_starts then return false end
  local flow = stream.flow(pinfo)
  local start = flow.start or ""
  local joined = start .. first_octets(tvb, 0)
  flow.start = nil
  for at = 0, #joined - 1 do
    if at < #start and ale.is_sure_header(joined, at) then
      flow.start = start:sub(at + 1)
      return true
    elseif tvb:reported_len() < ale.HEADER and ale.may_start_header(joined, at) then
      flow.start, stream.has_short_starts = joined:sub(at + 1), true
      return false
    end
  end
  return false
end

protocol:register_heuristic("tcp", function(tvb, pinfo, tree)
  if pinfo.in_error_pkt or tvb:len() == 0 then return false end
  if not pinfo.visited then
    if not (starts_stream(tvb) or completes_header(tvb, pinfo)) then return false end
    pinfo.conversation = protocol
  end
  return stream.dissect(tvb, pinfo, tree) > 0
end)

DissectorTable.get("tcp.port"):add_for_decode_as(protocol)

-- TCP offers no segment to a heuristic if its port is another protocol's, or if it comes late.
-- So each frame gets a second look, after all other dissectors.
local second_look = Proto("euroradio_finder", "EuroRadio that TCP did not hand over")
local TCP = 2
-- The TCP header starts within this many octets of a frame, also in a tunnel.
local DEEPEST_HEADER = 256

-- The field tcp.payload would be simpler, but a first pass need not have fields.
local function payload_offset(tvb, pinfo)
  local head = tvb:raw(0, math.min(tvb:len(), DEEPEST_HEADER))
  local from, to = pinfo.src_port, pinfo.dst_port
  local ports = string.char(math.floor(from / 256), from % 256, math.floor(to / 256), to % 256)
  local place = head:find(ports, 1, true)
  local words = place and head:byte(place + 12)
  return words and place - 1 + math.floor(words / 16) * 4
end

-- The offsets and sizes of the whole packets at the start of the payload that are no repetition.
local function overlooked_packets(tvb, pinfo)
  local at, found = payload_offset(tvb, pinfo), {}
  while at and at < tvb:len() and ale.is_sure_header(first_octets(tvb, at), 0) do
    local size = ale.size(first_octets(tvb, at), 0)
    if at + size > tvb:len() then break end
    if not stream.flow(pinfo).seen[tvb:raw(at, size)] then found[#found + 1] = { at = at, size = size } end
    at = at + size
  end
  return found
end

function second_look.dissector(tvb, pinfo, tree)
  if pinfo.port_type ~= TCP or pinfo.private.euroradio_handled then return 0 end
  if not pinfo.visited then
    local found = overlooked_packets(tvb, pinfo)
    if #found == 0 then return 0 end
    -- With this preference TCP holds a segment back, and hands it over later.
    local flow = stream.flow(pinfo)
    if next(flow.seen) and get_preference("tcp.reassemble_out_of_order") then return 0 end
    stream.record(pinfo).overlooked = found
    pinfo.conversation = protocol
  end
  local record = stream.record(pinfo)
  for _, packet in ipairs(record and record.overlooked or {}) do
    stream.show(tvb(packet.at, packet.size), pinfo, tree)
  end
  return 0
end

register_postdissector(second_look)
