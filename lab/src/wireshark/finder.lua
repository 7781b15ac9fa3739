-- Finds EuroRadio on any TCP port, by its ALE header.
local protocol = packet_tree.protocol
local USUAL_PORT = 7911

protocol:register_heuristic("tcp", function(tvb, pinfo, tree)
  if pinfo.in_error_pkt or tvb:len() == 0 then return false end
  if not pinfo.visited then
    if not ale.starts_stream(tvb:raw(0, math.min(tvb:len(), ale.TELLING))) then return false end
    pinfo.conversation = protocol
  end
  return stream.dissect(tvb, pinfo, tree) > 0
end)

local ports = DissectorTable.get("tcp.port")
ports:add_for_decode_as(protocol)

local finder = Proto("euroradio_finder", "EuroRadio that TCP did not hand over")
finder.dissector = second_look.dissect
register_postdissector(finder)

-- Wireshark gives EuroRadio's own port to OMAPI, which takes any octets before a heuristic is asked.
-- This runs for each file, since a change of the preferences can give the port back.
function finder.init()
  local owner = ports:get_dissector(USUAL_PORT)
  if owner and tostring(owner):find("OMAPI") then ports:remove(USUAL_PORT, owner) end
end
