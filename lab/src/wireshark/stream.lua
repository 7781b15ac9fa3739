-- Cuts what TCP hands over into ALE packets, and asks it for the rest of the last one.
--
-- Wireshark reads the frames once in order, and then again in any order. So only the first pass
-- follows the sessions. It leaves a record for each frame, which is all that later passes use.
local stream = {}

local protocol = packet_tree.protocol

local INFER = 0
local choices = { { 1, "infer", INFER } }
for place, version in ipairs(tables.versions) do
  choices[place + 1] = { place + 1, language.version_name(version.number), version.number }
end
protocol.prefs.system_version = Pref.enum("Assumed system version", INFER,
  "The version of a session whose message 32 is not in the capture. With infer it is "
    .. language.version_name(tables.default_version) .. ", or another that alone fits the messages.",
  choices, false)

local records, flows

-- Wireshark calls this for each file, and again when a preference changes.
function protocol.init()
  records, flows = {}, {}
  local version = protocol.prefs.system_version
  sessions.reset(version ~= INFER and version or nil)
end

-- One direction of a connection; for the first pass only. `seen` has the packets that it has had,
-- and `start` the octets that passed before it was recognised.
function stream.flow(pinfo)
  local host = tostring(pinfo.src)
  local from = host .. ":" .. bits.decimal(pinfo.src_port)
  local to = tostring(pinfo.dst) .. ":" .. bits.decimal(pinfo.dst_port)
  local key = from .. " " .. to
  flows[key] = flows[key] or { host = host, from = from, to = to, seen = {} }
  return flows[key]
end

-- `known` has what the sessions knew at each packet, by its octets.
function stream.record(pinfo)
  if not pinfo.visited then records[pinfo.number] = records[pinfo.number] or { known = {} } end
  return records[pinfo.number]
end

local function tell(pinfo, summary)
  if pinfo.private.euroradio then
    pinfo.cols.info:append(", " .. summary)
  else
    pinfo.private.euroradio = "shown"
    pinfo.cols.protocol:set("EuroRadio")
    pinfo.cols.info:set(summary)
  end
end

-- Shows one packet with a right header.
function stream.show(range, pinfo, tree)
  local octets, record = range:raw(), stream.record(pinfo)
  local packet = ale.parse(octets)
  if not record.known[octets] then
    local flow = stream.flow(pinfo)
    flow.seen[octets] = true
    record.known[octets] = sessions.observe(packet, flow)
  end
  tell(pinfo, packet_tree.add(tree, range, packet, record.known[octets]))
end

-- Shows the octets up to the next packet, and gives the offset of that.
local function skip(tvb, pinfo, tree, octets, at, can_wait)
  local stop = at + 1
  while stop < #octets and not ale.is_sure_header(octets, stop) do stop = stop + 1 end
  local size = #octets - at >= ale.HEADER and ale.size(octets, at)
  local resembles = ale.resembles_header(octets, at)
  if stop == #octets and can_wait and size ~= stop - at then
    -- The next header may have begun.
    for place = math.max(at + (resembles and ale.HEADER or 1), #octets - ale.HEADER + 1), #octets - 1 do
      if ale.may_start_header(octets, place) then stop = place break end
    end
  end
  local range, summary = tvb(at, stop - at), nil
  if resembles or size == stop - at then
    summary = packet_tree.add_damaged(tree, range, "wrong ALE checksum")
  elseif #octets - at >= ale.HEADER and ale.has_right_checksum(octets, at) then
    local problem = string.format("no ALE packet has the length %d", bits.number(octets, at * 8, 16))
    summary = packet_tree.add_damaged(tree, range, problem)
  else
    summary = packet_tree.add_stray(tree, range)
  end
  tell(pinfo, summary)
  return stop
end

local function wait(pinfo, at, missing)
  pinfo.desegment_offset, pinfo.desegment_len = at, missing
end

-- The first packet may have begun in segments that were too short to be recognised. TCP does not
-- reassemble those. Gives the offset after that packet, or nil to wait for its rest.
local function finish_first(tvb, pinfo, tree, octets, can_wait)
  local record = stream.record(pinfo)
  local flow = not pinfo.visited and stream.flow(pinfo) or {}
  record.start = record.start or flow.start
  local joined = record.start and record.start .. octets
  if not joined or not ale.is_header(joined, 0) then
    flow.start = nil
    return 0
  end
  local size = ale.size(joined, 0)
  if size > #joined and can_wait then return wait(pinfo, 0, size - #joined) end
  flow.start, joined = nil, joined:sub(1, size)
  stream.show(ByteArray.new(joined, true):tvb("Reassembled ALE packet"):range(), pinfo, tree)
  return #joined - #record.start
end

function stream.dissect(tvb, pinfo, tree)
  -- A frame that the first pass left alone stays so. So does a segment that ICMP quotes.
  if pinfo.in_error_pkt or tvb:len() == 0 or not stream.record(pinfo) then return 0 end
  local octets = tvb:raw(0, tvb:len())
  local can_wait = pinfo.can_desegment > 0 and tvb:len() == tvb:reported_len()
  local at = finish_first(tvb, pinfo, tree, octets, can_wait)
  while at and at < #octets do
    local left = #octets - at
    if ale.is_header(octets, at) then
      local size = ale.size(octets, at)
      if size > left and can_wait then wait(pinfo, at, size - left) break end
      stream.show(tvb(at, math.min(size, left)), pinfo, tree)
      at = at + size
    elseif ale.may_start_header(octets, at) then
      if can_wait then
        wait(pinfo, at, DESEGMENT_ONE_MORE_SEGMENT)
      else
        tell(pinfo, packet_tree.add_cut(tree, tvb(at, left)))
      end
      break
    else
      at = skip(tvb, pinfo, tree, octets, at, can_wait)
    end
  end
  pinfo.private.euroradio_handled = "yes"
  return tvb:len()
end

protocol.dissector = stream.dissect

return stream
