-- Shows a radio message: the protocol `etcs_radio`, with two fields for each variable.
local message_tree = {}

-- Wireshark has "etcs" and "etcs.radio" of its own.
local protocol = Proto("etcs_radio", "ETCS radio message (Subset-026)")

local fields = {
  version = ProtoField.string("etcs_radio.system_version", "System version"),
  data = ProtoField.string("etcs_radio.data", "DATA"),
  padding = ProtoField.string("etcs_radio.padding", "Padding"),
  unread = ProtoField.string("etcs_radio.unread", "Unread bits"),
}
-- A name can stand for other values in another version, so a field has no list of value names.
for _, version in ipairs(tables.versions) do
  for name, variable in pairs(version.variables) do
    if variable and not fields[name] then
      local filter = "etcs_radio." .. name:lower()
      local new = variable.bits > tables.widest_number and ProtoField.uint64 or ProtoField.uint32
      fields[name] = new(filter, name, base.DEC)
      fields[name .. " meaning"] = ProtoField.string(filter .. ".meaning", name .. " in words")
    end
  end
end
protocol.fields = fields

local experts = {
  malformed = ProtoExpert.new("etcs_radio.malformed", "Malformed message", expert.group.MALFORMED, expert.severity.ERROR),
  unknown = ProtoExpert.new("etcs_radio.unknown", "The system version has no such number", expert.group.UNDECODED, expert.severity.WARN),
  spare = ProtoExpert.new("etcs_radio.spare", "Spare value", expert.group.PROTOCOL, expert.severity.WARN),
}
protocol.experts = experts

-- The octets that hold these bits.
local function octets_of(range, offset, stop)
  local first = math.floor(offset / 8)
  return range:range(first, math.ceil(stop / 8) - first)
end

local function words_for(field, reading)
  local name = field.variable.name
  if name == "NID_MESSAGE" then return reading.name, not reading.layout.title and reading.number ~= 38 end
  if name == "NID_PACKET" then return field.group.name, not field.group.layout.title end
  return field.meaning or meaning.of(field.variable, field.value, field.q_scale)
end

local function add_field(tree, range, field, reading)
  local octets = octets_of(range, field.offset, field.offset + field.bits)
  if not field.variable then
    local label = string.format("DATA (%d bits): 0x%s", field.bits, field.value)
    return tree:add(fields.data, octets, field.value):set_text(label)
  end
  local name, is_wide = field.variable.name, type(field.value) == "string"
  local item = tree:add(fields[name], octets, is_wide and UInt64.fromhex(field.value) or field.value)
  local label = name .. ": " .. (is_wide and "0x" .. field.value or bits.decimal(field.value))
  local words, is_unknown = words_for(field, reading)
  item:set_text(words and label .. " (" .. words .. ")" or label)
  if words then tree:add(fields[name .. " meaning"], octets, words):set_hidden() end
  if is_unknown then item:add_proto_expert_info(experts.unknown) end
  if meaning.is_spare(field.variable, field.value) then
    item:add_proto_expert_info(experts.spare, label .. " is a spare value")
  end
  return item
end

-- Adds the message whose octets are in `range`, and gives its summary and whether it is malformed.
function message_tree.add(tree, range, packet, known)
  local reading = reader.read(packet.message, packet.data_size, known.version)
  local summary = reading:summary()
  local root = tree:add(protocol, range):append_text(", " .. summary)
  local version = root:add(fields.version, range:range(0, 0), language.version_name(known.version))
  version:append_text(" (" .. known.source .. ")"):set_generated()

  local items = {}
  local function tree_of(group)
    if not group then return root end
    items[group] = items[group]
      or tree_of(group.parent):add(octets_of(range, group.offset, group.stop or reading.position), group.label)
    return items[group]
  end
  for _, field in ipairs(reading.fields) do
    items[field] = add_field(tree_of(field.group), range, field, reading)
  end

  local captured = #packet.message * 8
  if reading.position < captured then
    local rest = bits.binary(packet.message, reading.position, captured - reading.position)
    root:add(reading.is_whole and fields.padding or fields.unread, octets_of(range, reading.position, captured), rest)
  end
  for _, mismatch in ipairs(reading.mismatches) do
    (items[mismatch.field] or root):add_proto_expert_info(experts.malformed, mismatch.text)
  end
  if reading.error then root:add_proto_expert_info(experts.malformed, reading.error) end
  return summary, reading.error ~= nil or #reading.mismatches > 0
end

return message_tree
