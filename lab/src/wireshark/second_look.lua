-- Looks at each frame after all other dissectors, for EuroRadio that TCP did not hand over.
--
-- TCP keeps a segment that comes late. It asks no heuristic if the port is another protocol's, and
-- that protocol may make it hold back what follows. Nor can a heuristic tell from a few octets.
-- So a flow that is first recognised here is adopted: it is put together here from then on.
local second_look = {}

local TCP_PORTS, SEQUENCES = 2, 2 ^ 32

-- How many octets of the segment the flow is past. Negative after a gap.
local function overlap(flow, found)
  if not flow.next then return 0 end
  return math.floor((flow.next - found.sequence + SEQUENCES / 2) % SEQUENCES - SEQUENCES / 2)
end

local function advance(flow, found, pending)
  flow.next, flow.pending = (found.sequence + found.size) % SEQUENCES, pending
end

-- Whether a stream starts in this segment, or in the short ones just before it.
local function recognises(flow, found, tvb)
  local before = overlap(flow, found) == 0 and flow.pending or ""
  local joined = before .. tvb:raw(found.at, math.min(found.captured, ale.TELLING))
  for at = 0, #before do
    if ale.starts_stream(joined:sub(at + 1)) then
      flow.next, flow.pending = found.sequence, before:sub(at + 1)
      return true
    end
  end
  advance(flow, found, found.size < ale.HEADER and joined:sub(1 - ale.HEADER) or "")
  return false
end

-- A piece is `size` octets of the frame from `at`, with the octets `before` them from earlier frames.
local function next_piece(flow, found)
  local old = math.max(overlap(flow, found), 0)
  if old >= found.captured then return nil end
  return {
    before = overlap(flow, found) >= 0 and flow.pending or "", at = found.at + old, size = found.captured - old,
    can_wait = found.captured == found.size,
  }
end

-- The whole packets at the start of a late segment, unless they are a repetition.
local function late_piece(flow, found, tvb)
  local payload, size = tvb:raw(found.at, found.captured), 0
  while ale.is_sure_header(payload, size) do
    local stop = size + ale.size(payload, size)
    if stop > #payload or flow.seen[payload:sub(size + 1, stop)] then break end
    size = stop
  end
  return size > 0 and { before = "", at = found.at, size = size } or nil
end

-- Gives the octets of an unfinished packet at the end.
local function show(piece, tvb, pinfo, tree)
  local range = tvb(piece.at, piece.size)
  local octets = piece.before .. range:raw()
  local joined = piece.before == "" and range:tvb() or ByteArray.new(octets, true):tvb("Reassembled EuroRadio")
  pinfo.cols.info:clear_fence()
  local unfinished = stream.show_packets(joined, pinfo, tree, piece.can_wait)
  if unfinished == 0 then stream.tell(pinfo, "[Part of an ALE packet]") end
  return unfinished and octets:sub(unfinished + 1) or ""
end

local function first_pass(tvb, pinfo, tree)
  local found = segment.find(tvb, pinfo)
  if not found then return end
  local flow = stream.flow(pinfo)
  if found.is_syn then flow.next, flow.pending, flow.is_handed_over = nil, "", false end
  if found.captured <= 0 then return end
  if not flow.adopted_at and not flow.is_handed_over then
    if not recognises(flow, found, tvb) then return end
    flow.adopted_at = pinfo.number
  end
  local next_in_order = flow.adopted_at and next_piece(flow, found)
  -- With this preference TCP holds a segment back, and hands it over later.
  local may_be_late = flow.adopted_at or not get_preference("tcp.reassemble_out_of_order")
  local piece = next_in_order or (may_be_late and late_piece(flow, found, tvb))
  if not piece then return end
  pinfo.conversation = packet_tree.protocol
  stream.record(pinfo).piece = piece
  local unfinished = show(piece, tvb, pinfo, tree)
  if next_in_order then advance(flow, found, unfinished) end
end

function second_look.dissect(tvb, pinfo, tree)
  if pinfo.port_type ~= TCP_PORTS then return 0 end
  if pinfo.visited then
    local record = stream.record(pinfo)
    if record and record.piece then show(record.piece, tvb, pinfo, tree) end
  elseif not pinfo.private.euroradio_handled then
    first_pass(tvb, pinfo, tree)
  end
  return 0
end

return second_look
