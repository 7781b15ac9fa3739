-- Follows the version of each train with each trackside, across connections. It must be given
-- each packet once and in order. The rules are those of lab/src/input/sessions.rs and of
-- protocol/src/dialogue.
local sessions = {}

local SYSTEM_VERSION, CALL_FROM_TRACK, INITIATION, ESTABLISHED = 32, 38, 155, 159
-- After these, a message 32 is due again.
local ENDINGS = { [39] = true, [154] = true, [INITIATION] = true, [156] = true }
local SUPPORTED_VERSIONS, TELEPHONE_NUMBERS = 2, 3
local V2_0 = 0x20

local connections, dialogues, last_trains, assumed

-- `version` is that of sessions without a message 32; nil to infer it.
function sessions.reset(version)
  connections, dialogues, last_trains, assumed = {}, {}, {}, version
end

local function new_dialogue()
  return {
    announced = assumed or tables.default_version, highest = language.NEWEST,
    source = assumed and "preference" or "inferred", samples = not assumed and {} or nil,
  }
end

-- Where the capture lacks the call, a socket stands for an identity.
local function dialogue_of(connection, train_socket, track_socket)
  local train = connection.train or train_socket
  local key = train .. " " .. (connection.trackside or track_socket)
  local dialogue = dialogues[key]
  if not dialogue then
    for _, old in ipairs({ train_socket .. " " .. track_socket, train .. " " .. track_socket }) do
      dialogue, dialogues[old] = dialogue or dialogues[old], nil
    end
    dialogues[key] = dialogue or new_dialogue()
  end
  return dialogues[key]
end

local function introduce(connection, packet, host)
  local at = packet.sapdu_at
  local sender = ale.identity(math.floor(packet.octets:byte(at + 1) / 32), packet.octets, at + 1)
  if not sender.is_train and packet.application ~= ale.RBC_TO_RBC then
    -- A caller is the train, whatever type it gives itself, unless a train answers.
    sender.is_train = packet.mti == "AU1" and packet.octets:byte(ale.HEADER + 5) ~= 2
    if sender.is_train then return end
  end
  if not sender.is_train then
    connection.trackside = sender.name
  elseif sender.name ~= "0" then
    connection.train, connection.is_named = sender.name, true
  else
    -- Equipment that calls as train 0 is known by its NID_ENGINE, or its last one.
    connection.train = last_trains[host]
  end
end

local function name_train(connection, packet, host)
  local engine = reader.read(packet.message, packet.data_size, tables.default_version):first("NID_ENGINE")
  if engine then
    connection.train, connection.is_named = bits.decimal(engine.value), true
    last_trains[host] = connection.train
  end
end

-- The on-board's highest version, if its message 159 tells it (6.5.2.3.3 to 6.5.2.3.8).
local function highest_in(reading, announced)
  local listed, implied
  for _, field in ipairs(reading.fields) do
    local packet = field.group and (field.group.parent or field.group)
    local number = packet and packet.number
    if number == SUPPORTED_VERSIONS and field.variable == reading.variables.M_VERSION then
      listed = math.max(listed or 0, field.value)
    elseif number == TELEPHONE_NUMBERS and packet.layout.title and announced > V2_0 then
      implied = V2_0
    end
  end
  local highest = listed or implied
  if highest and math.floor(highest / 16) >= math.floor(announced / 16) then
    return math.min(highest, language.NEWEST)
  end
end

local function follow(dialogue, reading)
  local number = reading.number
  -- The receiver refuses a message that it cannot read, or whose L_MESSAGE is wrong.
  if reading.error or not reading:first("L_MESSAGE") or reading:first("L_MESSAGE").value * 8 ~= reading.size then
    return
  end
  if number == SYSTEM_VERSION and reading:first("M_VERSION") and not dialogue.is_established then
    dialogue.announced, dialogue.source = reading:first("M_VERSION").value, "message 32"
    dialogue.samples = nil
  elseif number == ESTABLISHED and reading.is_whole then
    dialogue.highest = highest_in(reading, dialogue.announced) or dialogue.highest
    dialogue.is_established = true
  elseif ENDINGS[number] or (number == CALL_FROM_TRACK and reading:first("NID_LRBG")) then
    dialogue.is_established = false
  end
end

-- The version by which this message is read, and what told it.
local function hear(dialogue, packet)
  local message, number = packet.message, packet.message:byte(1)
  local version = math.min(dialogue.announced, dialogue.highest)
  if dialogue.samples and number ~= INITIATION and number ~= SYSTEM_VERSION and #message == packet.data_size then
    local fitting = inference.version_for(message, dialogue.samples, version)
    if fitting ~= version then
      version, dialogue.announced, dialogue.highest = fitting, fitting, language.NEWEST
    end
  end
  -- Message 159 tells the on-board's versions, so they cannot decide how it is read.
  if number == ESTABLISHED and dialogue.announced <= language.NEWEST then version = dialogue.announced end
  local is_lowered = version < dialogue.announced and dialogue.highest < language.NEWEST
  local source = is_lowered and "message 159" or dialogue.source
  if number == SYSTEM_VERSION or number == ESTABLISHED or number == CALL_FROM_TRACK or ENDINGS[number] then
    follow(dialogue, reader.read(message, packet.data_size, version))
  end
  return version, source
end

-- What is known at this packet: `train` and `trackside`, and for a message `version` and `source`.
-- `flow` has the sockets `from` and `to`, and the `host` that sends.
function sessions.observe(packet, flow)
  local key = flow.from < flow.to and flow.from .. " " .. flow.to or flow.to .. " " .. flow.from
  if packet.mti == "AU1" or not connections[key] then connections[key] = {} end
  local connection, known = connections[key], {}
  if (packet.mti == "AU1" or packet.mti == "AU2") and #packet.octets >= packet.sapdu_at + 4 then
    introduce(connection, packet, flow.host)
  elseif packet.message then
    local train_socket, track_socket = flow.to, flow.from
    if language.is_from_train(packet.message:byte(1)) then
      train_socket, track_socket = flow.from, flow.to
      if not connection.is_named then name_train(connection, packet, flow.host) end
    end
    known.version, known.source = hear(dialogue_of(connection, train_socket, track_socket), packet)
  end
  known.train, known.trackside = connection.train, connection.trackside
  return known
end

return sessions
