// The steps that every kind of address mapping is made of.
//
// Conntrack keeps a connection's first translation for as long as it lives. So each mapping has a zone of its
// own, and a mapping that changes gets a new one, in which running flows start afresh. Nothing is flushed.
#pragma once

#include "net/gateway/flows.hpp"

namespace weft::net {

using Nat = of::Conntrack::Nat;

/// The zone of the mapping that `name` spells out. Nothing if none is left.
std::optional<uint16_t> zone_for(Derivation& d, const std::string& name);
// What has come back from conntrack to table::after_nat.
Match in_state(uint32_t set, uint32_t clear, Match match);
Match inward_in(uint16_t zone);
Match outward_in(uint16_t zone);
/// Translates a packet of a known connection.
Actions look_up(uint16_t zone);
/// Opens a connection for what `match` selects and look_up() has not translated.
void commit_new(Derivation& d, HostId host, uint16_t priority, Match match, of::Conntrack conntrack);

/// Looks up what is sent to the floating address, and passes on what comes back translated. Returns the match
/// for the rest.
Match track_inward(Derivation& d, const Gateway& gateway, const Translation& translation, uint16_t zone);
/// Looks up what the fixed address sends, and has its replies leave as their connections came.
void track_outward(Derivation& d, const Gateway& gateway, const Translation& translation, uint16_t zone);
/// Whether the fixed address can be reached from outside as it is.
bool is_also_routed(Derivation& d, const Gateway& gateway, const Translation& translation);

}  // namespace weft::net
