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

-- One direction of a connection. `seen` has the packets that it has had.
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

function stream.tell(pinfo, summary)
  if pinfo.private.euroradio then
    pinfo.cols.info:append(", " .. summary)
  else
    pinfo.private.euroradio = "shown"
    pinfo.cols.protocol:set("EuroRadio")
    pinfo.cols.info:set(summary)
  end
end

-- Shows one packet with a right header.
local function show(range, pinfo, tree)
  local octets, record = range:raw(), stream.record(pinfo)
  local packet = ale.parse(octets)
  if not record.known[octets] then
    local flow = stream.flow(pinfo)
    flow.seen[octets] = true
    record.known[octets] = sessions.observe(packet, flow)
  end
  stream.tell(pinfo, packet_tree.add(tree, range, packet, record.known[octets]))
end

-- Shows the octets up to the next packet, and gives the offset of that.
local function skip(tvb, pinfo, tree, octets, at, can_wait)
  local stop = at + 1
  while stop < #octets and not ale.is_sure_header(octets, stop) do stop = stop + 1 end
  local size = #octets - at >= ale.HEADER and ale.size(octets, at)
  local resembles = ale.resembles_header(octets, at)
  local has_wrong_length = #octets - at >= ale.HEADER and ale.has_right_checksum(octets, at)
  if stop == #octets and can_wait and size ~= stop - at and not has_wrong_length then
    -- The next header may have begun.
    for place = math.max(at + (resembles and ale.HEADER or 1), #octets - ale.HEADER + 1), #octets - 1 do
      if ale.may_start_header(octets, place) then stop = place break end
    end
  end
  local range, summary = tvb(at, stop - at), nil
  if resembles or size == stop - at then
    summary = packet_tree.add_damaged(tree, range, "wrong ALE checksum")
  elseif has_wrong_length then
    local problem = string.format("no ALE packet has the length %d", bits.number(octets, at * 8, 16))
    summary = packet_tree.add_damaged(tree, range, problem)
  else
    summary = packet_tree.add_stray(tree, range)
  end
  stream.tell(pinfo, summary)
  return stop
end

-- Shows the packets in `tvb`. If it can wait for the rest of the last one, it gives the offset of
-- that and how many octets are missing.
function stream.show_packets(tvb, pinfo, tree, can_wait)
  local octets, at = tvb:raw(0, tvb:len()), 0
  while at < #octets do
    local left = #octets - at
    if ale.is_header(octets, at) then
      local size = ale.size(octets, at)
      if size > left and can_wait then return at, size - left end
      show(tvb(at, math.min(size, left)), pinfo, tree)
      at = at + size
    elseif ale.may_start_header(octets, at) then
      if can_wait then return at, DESEGMENT_ONE_MORE_SEGMENT end
      stream.tell(pinfo, packet_tree.add_cut(tree, tvb(at, left)))
      break
    else
      at = skip(tvb, pinfo, tree, octets, at, can_wait)
    end
  end
end

function stream.dissect(tvb, pinfo, tree)
  -- ICMP quotes segments.
  if pinfo.in_error_pkt or tvb:len() == 0 then return 0 end
  local flow = stream.flow(pinfo)
  -- The second look shows these. Claiming them keeps other protocols away.
  if flow.adopted_at and flow.adopted_at <= pinfo.number then return tvb:len() end
  -- A frame that the first pass left alone stays so.
  if not stream.record(pinfo) then return 0 end
  flow.is_handed_over, pinfo.private.euroradio_handled = true, "yes"
  local can_wait = pinfo.can_desegment > 0 and tvb:len() == tvb:reported_len()
  local at, missing = stream.show_packets(tvb, pinfo, tree, can_wait)
  if at then pinfo.desegment_offset, pinfo.desegment_len = at, missing end
  return tvb:len()
end

protocol.dissector = stream.dissect

return stream
