-- Reads a message by the generated layouts, as protocol/src/language/read.rs does.
--
-- A reading has `number`, `name`, `layout`, `fields` in wire order, `packets`, and `mismatches`:
-- lengths that disagree with the content. If it had to stop, it has `error` or `is_cut`.
-- A field has `variable` (none for DATA), `offset`, `bits`, `value`, `q_scale`, and the `group`
-- that it stands in. A group is a packet, an item of a list or a text.
local reader = {}

-- NID_PACKET and L_PACKET: fewer bits than this are no packet.
local SHORTEST_PACKET = 21
local END_OF_INFORMATION, OUTSIDE_DATA = 255, 44
local V2_0, V3_0 = 0x20, 0x30
-- Thrown where reading cannot go on.
local STOP = {}

local Reading = {}
Reading.__index = Reading

local function problem(name, offset, cause, ...)
  return string.format("%s at bit %d: " .. cause, name, offset, ...)
end

function Reading:fail(...)
  self.error = problem(...)
  error(STOP)
end

function Reading:mismatch(...)
  local mismatch = { text = problem(...) }
  self.mismatches[#self.mismatches + 1] = mismatch
  return mismatch
end

-- What the capture lacks is no fault of the message.
function Reading:need(width)
  if self.position + width > #self.octets * 8 then
    self.is_cut = true
    error(STOP)
  end
end

function Reading:peek(width)
  self:need(width)
  return bits.number(self.octets, self.position, width)
end

function Reading:take(variable, width)
  self:need(width)
  local read = variable and width <= tables.widest_number and bits.number or bits.hex
  local field = {
    variable = variable, offset = self.position, bits = width,
    value = read(self.octets, self.position, width), q_scale = self.q_scale, group = self.group,
  }
  self.fields[#self.fields + 1] = field
  self.position = self.position + width
  return field
end

function Reading:variable(name)
  local variable, left = self.variables[name], self.stop - self.position
  if variable.bits > left then
    local whole = self.stop < self.size and "packet, by its L_PACKET," or "message"
    self:fail(name, self.position, "needs %d bits, but the %s has only %d left", variable.bits, whole, left)
  end
  local field = self:take(variable, variable.bits)
  if name == "Q_SCALE" then self.q_scale = field.value end
  if name == "L_PACKET" then self:limit_packet(field) end
  return field
end

function Reading:limit_packet(length)
  local packet = self.group
  local stop = packet.offset + length.value
  if stop < self.position or stop > self.size then
    self:fail("L_PACKET", length.offset, "says %d bits, but packet %d has a header of %d and only %d are left",
      length.value, packet.number, self.position - packet.offset, self.size - packet.offset)
  end
  packet.length = length
  local has_own_end = packet.layout.title and packet.number ~= OUTSIDE_DATA
  if not (self.allows_overrun and has_own_end) then self.stop = stop end
end

function Reading:open(group)
  group.offset, group.parent = self.position, self.group
  self.group = group
  return group
end

function Reading:close()
  self.group.stop = self.position
  self.group = self.group.parent
end

-- How each kind of node is read. `values` has the variables so far, by their id.
local kinds = {}

function Reading:nodes(nodes, values)
  for _, node in ipairs(nodes) do
    kinds[node[1]](self, values, node[2], node[3])
  end
end

function kinds.variable(self, values, name, id)
  values[id] = self:variable(name).value
end

function kinds.when(self, values, condition, nodes)
  local holds
  if condition.bits_left then
    holds = self.stop - self.position >= condition.bits_left
  else
    holds = (condition.values[values[condition.id]] == true) == condition.is_in
  end
  if holds then self:nodes(nodes, values) end
end

function kinds.list(self, _, nodes)
  for place = 1, self:variable("N_ITER").value do
    self:open({ label = string.format("Item %d", place) })
    self:nodes(nodes, {})
    self:close()
  end
end

function kinds.text(self)
  local length = self:variable("L_TEXT")
  length.meaning = ""
  self:open({ label = "Characters" })
  for _ = 1, length.value do
    length.meaning = length.meaning .. meaning.character(self:variable("X_TEXT").value)
  end
  self:close()
end

function kinds.data(self)
  if self.position < self.stop then self:take(nil, self.stop - self.position) end
end

-- Padding is never read as a packet: neither a few bits of any value, nor a run of zeros.
function Reading:packet_follows()
  local left = self.size - self.position
  if left < 8 then return false end
  if left < SHORTEST_PACKET then return self:peek(8) == END_OF_INFORMATION end
  return self:peek(SHORTEST_PACKET) ~= 0
end

function Reading:packet()
  local number = self:peek(8)
  local layout = language.packet(number, self.number, self.version)
  local name = layout.title or "Unknown packet"
  local label = string.format("Packet %d: %s", number, name)
  local packet = self:open({ number = number, layout = layout, name = name, label = label })
  self.packets[#self.packets + 1] = packet
  self:nodes(layout.nodes, {})
  local length, actual = packet.length, self.position - packet.offset
  if length and length.value ~= actual then
    local mismatch = self:mismatch("L_PACKET", length.offset,
      "says %d bits, but the variables of packet %d take %d", length.value, number, actual)
    mismatch.field, mismatch.is_short = length, length.value < actual
    self.stop = packet.offset + length.value
    kinds.data(self)
  end
  self.stop = self.size
  self:close()
end

function Reading:message()
  self:nodes(self.layout.nodes, {})
  while self:packet_follows() do self:packet() end
  local padding = self.size - self.position
  if padding >= 8 then
    self:mismatch("padding", self.position, "%d bits, where at most 7 fill an octet", padding)
  end
  local length, actual = self:first("L_MESSAGE"), math.floor(self.size / 8)
  if length.value ~= actual then
    self:mismatch("L_MESSAGE", length.offset, "says %d octets, but the message has %d", length.value, actual).field = length
  end
  -- Number 38 has two names, which its form tells apart in any version.
  if self.number == 38 then
    self.name = language.message(38, self:first("NID_LRBG") and V2_0 or V3_0).title
  end
  self.is_whole = true
end

function Reading:first(name)
  for _, field in ipairs(self.fields) do
    if field.variable and field.variable.name == name then return field end
  end
end

-- "24 General message [P42]"
function Reading:summary()
  local numbers = {}
  for place, packet in ipairs(self.packets) do numbers[place] = string.format("P%d", packet.number) end
  local packets = #numbers > 0 and " [" .. table.concat(numbers, " ") .. "]" or ""
  return string.format("%d %s%s", self.number, self.name, packets)
end

function Reading:has_only_short_lengths()
  for _, mismatch in ipairs(self.mismatches) do
    if not mismatch.is_short then return false end
  end
  for _, packet in ipairs(self.packets) do
    if not packet.layout.title then return false end
  end
  return self.is_whole
end

local function read(octets, size, version, allows_overrun)
  local number = octets:byte(1)
  local layout = language.message(number, version)
  local reading = setmetatable({
    octets = octets, size = size * 8, version = version, variables = language.of(version).variables,
    number = number, layout = layout, name = layout.title or "Unknown message",
    fields = {}, packets = {}, mismatches = {},
    position = 0, stop = size * 8, q_scale = 0, allows_overrun = allows_overrun,
  }, Reading)
  local ended, thrown = pcall(reading.message, reading)
  if not ended and thrown ~= STOP then error(thrown, 0) end
  return reading
end

-- `octets` is what the capture has of a message of `size` octets: at least one.
function reader.read(octets, size, version)
  local strict = read(octets, size, version, false)
  if not strict.error then return strict end
  -- Some equipment gives too small an L_PACKET. That is believed only if it alone explains the message.
  local second = read(octets, size, version, true)
  return second:has_only_short_lengths() and second or strict
end

return reader
