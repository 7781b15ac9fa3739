-- Shows an ALE packet and its SaPDU: the protocol `euroradio`. Each function gives its line for
-- the Info column.
local packet_tree = {}

local protocol = Proto("euroradio", "EuroRadio (Subset-037)")
packet_tree.protocol = protocol

local KINDS = { [0] = "RIU", "RBC", "Engine" }
local MALFORMED = " [Malformed]"

local fields = {
  train = ProtoField.string("euroradio.train", "Train"),
  trackside = ProtoField.string("euroradio.trackside", "Trackside"),
  length = ProtoField.uint16("euroradio.ale.length", "Length"),
  version = ProtoField.uint8("euroradio.ale.version", "Version"),
  application = ProtoField.uint8("euroradio.ale.application", "Application type", base.HEX, ale.APPLICATIONS),
  sequence = ProtoField.uint16("euroradio.ale.sequence", "Sequence number"),
  link = ProtoField.uint8("euroradio.ale.nr", "N/R flag", base.DEC, { [0] = "Redundant link", "Normal link" }),
  type = ProtoField.uint8("euroradio.ale.type", "Packet type", base.DEC, ale.TYPES),
  checksum = ProtoField.uint16("euroradio.ale.checksum", "Checksum", base.HEX),
  calling = ProtoField.string("euroradio.ale.calling", "Calling identity"),
  called = ProtoField.string("euroradio.ale.called", "Called identity"),
  responding = ProtoField.string("euroradio.ale.responding", "Responding identity"),
  class = ProtoField.uint8("euroradio.ale.class", "Class of service", base.DEC, { [0] = "A", "B", "C", "D" }),
  ety = ProtoField.uint8("euroradio.sapdu.ety", "ETCS ID type", base.DEC, KINDS, 0xe0),
  mti = ProtoField.uint8("euroradio.sapdu.mti", "Message type", base.DEC, tables.mti, 0x1e),
  direction = ProtoField.uint8("euroradio.sapdu.df", "Direction flag", base.DEC, { [0] = "From the initiator", "From the responder" }, 0x01),
  sender = ProtoField.string("euroradio.sapdu.sender", "Sender"),
  feature = ProtoField.uint8("euroradio.sapdu.safety_feature", "Safety feature"),
  random = ProtoField.bytes("euroradio.sapdu.random", "Random number"),
  data = ProtoField.bytes("euroradio.sapdu.data", "User data"),
  mac = ProtoField.bytes("euroradio.sapdu.mac", "MAC (not checked)"),
  reason = ProtoField.uint8("euroradio.sapdu.reason", "Reason"),
  sub_reason = ProtoField.uint8("euroradio.sapdu.sub_reason", "Sub-reason"),
}
protocol.fields = fields

local experts = {
  malformed = ProtoExpert.new("euroradio.malformed", "Malformed packet", expert.group.MALFORMED, expert.severity.ERROR),
  cut = ProtoExpert.new("euroradio.cut", "The rest of this packet was not captured, or not reassembled", expert.group.UNDECODED, expert.severity.WARN),
  stray = ProtoExpert.new("euroradio.stray", "No ALE packet: damaged, or the rest of one whose start is missing", expert.group.UNDECODED, expert.severity.WARN),
}
protocol.experts = experts

-- Adds a field, unless the capture ends before it does.
local function add(tree, field, range, at, size)
  if at + size <= range:len() then return tree:add(field, range:range(at, size)) end
end

-- Its type stands at `kind_at`, in the highest `kind_bits` of that octet. Its number follows.
local function add_identity(tree, field, range, kind_at, kind_bits)
  if kind_at + 4 > range:len() then return nil end
  local octets = range:raw(kind_at, 4)
  local kind = bits.number(octets, 0, kind_bits)
  local name = ale.identity(kind, octets, 1).name
  tree:add(field, range:range(kind_at, 4), name):append_text(" (" .. (KINDS[kind] or "unknown type") .. ")")
  return name
end

local function add_header(root, range, size)
  local tree = root:add(range:range(0, math.min(size, range:len())), "ALE")
  add(tree, fields.length, range, 0, 2)
  add(tree, fields.version, range, 2, 1)
  add(tree, fields.application, range, 3, 1)
  add(tree, fields.sequence, range, 4, 2)
  add(tree, fields.link, range, 6, 1)
  add(tree, fields.type, range, 7, 1)
  add(tree, fields.checksum, range, 8, 2)
  return tree
end

local function add_addressing(tree, range, packet)
  if packet.type == 1 then
    add_identity(tree, fields.calling, range, ale.HEADER, 8)
    add_identity(tree, fields.called, range, ale.HEADER + 4, 8)
    add(tree, fields.class, range, ale.HEADER + 8, 1)
  elseif packet.type == 2 then
    add_identity(tree, fields.responding, range, ale.HEADER, 8)
  end
end

local function add_sapdu(root, range, packet)
  local at, mti = packet.sapdu_at, packet.mti
  local summary = mti or "Unknown SaPDU"
  local tree = root:add(range:range(at), "SaPDU: " .. summary)
  local is_introduction = mti == "AU1" or mti == "AU2"
  if is_introduction then add(tree, fields.ety, range, at, 1) end
  add(tree, fields.mti, range, at, 1)
  add(tree, fields.direction, range, at, 1)
  if not packet.has_right_size then return summary end
  if is_introduction then
    local sender = add_identity(tree, fields.sender, range, at, 3)
    add(tree, fields.feature, range, at + 4, 1)
    add(tree, fields.random, range, at + 5, 8)
    summary = sender and summary .. " from " .. sender or summary
  elseif mti == "DI" and range:len() == packet.size then
    local code, sub = packet.octets:byte(at + 2, at + 3)
    local text = language.entry(language.entry(tables.reasons, code), sub)
    add(tree, fields.reason, range, at + 1, 1)
    add(tree, fields.sub_reason, range, at + 2, 1):append_text(" (" .. text .. ")")
    summary = string.format("DI: %s (%d/%d)", text, code, sub)
  elseif packet.data_size then
    add(tree, fields.data, range, at + 1, packet.data_size)
    if packet.application == ale.RBC_TO_RBC then
      summary = string.format("RBC-to-RBC data, %d octets", packet.data_size)
    end
  end
  if mti ~= "AU1" and mti ~= "DI" then add(tree, fields.mac, range, packet.size - ale.MAC, ale.MAC) end
  return summary
end

-- `packet` is from `ale.parse`, and `known` from `sessions.observe`.
function packet_tree.add(tree, range, packet, known)
  local root = tree:add(protocol, range)
  for _, side in ipairs({ "train", "trackside" }) do
    if known[side] then root:add(fields[side], range:range(0, 0), known[side]):set_generated() end
  end
  local header = add_header(root, range, packet.sapdu_at or ale.HEADER)
  local summary, is_malformed = ale.TYPES[packet.type] or "Unknown ALE packet", false
  if packet.sapdu_at then
    add_addressing(header, range, packet)
    if range:len() > packet.sapdu_at then summary = add_sapdu(root, range, packet) end
  end
  root:append_text(", " .. (packet.mti or summary))
  if packet.message then
    summary, is_malformed = message_tree.add(tree, range:range(packet.sapdu_at + 1, #packet.message), packet, known)
  end
  if packet.problem then root:add_proto_expert_info(experts.malformed, packet.problem) end
  if packet.problem or is_malformed then summary = summary .. MALFORMED end
  if range:len() == packet.size then return summary end
  root:add_proto_expert_info(experts.cut)
  return summary .. " [Cut short]"
end

-- A header whose length cannot be trusted, so that nothing after it is read.
function packet_tree.add_damaged(tree, range, problem)
  add_header(tree:add(protocol, range), range, ale.HEADER):add_proto_expert_info(experts.malformed, problem)
  return problem .. MALFORMED
end

-- The start of a header, whose rest will not come.
function packet_tree.add_cut(tree, range)
  add_header(tree:add(protocol, range), range, ale.HEADER):add_proto_expert_info(experts.cut)
  return "ALE header [Cut short]"
end

function packet_tree.add_stray(tree, range)
  tree:add(protocol, range):add_proto_expert_info(experts.stray)
  return "No ALE packet"
end

return packet_tree
