// Why a floating IP has no route.
#include "net/why.hpp"

namespace weft::net {

void explain_nat(const Derivation& d, Inquiry& inquiry) {
  std::map<Uuid, std::set<Subject>> forwardings;
  for (const auto& [id, forwarding] : d.state.port_forwardings)
    forwardings[forwarding.floating_ip].insert(subject("port-forwarding", id));
  std::set<Uuid> in_use;
  for (const auto& [router, translations] : d.nat.translations) {
    for (const Translation& translation : translations) in_use.insert(translation.id);
  }
  for (const auto& [id, floating] : d.state.floating_ips) {
    const Prefix address = Prefix::host(floating.address);
    if (!inquiry.covers(address) || in_use.contains(id)) continue;
    const auto* claim = d.l3vpn.vpn_claims.find({Kind::network, floating.network});
    const bool is_associated = floating.port || forwardings.contains(id);
    LocalRoute& route = inquiry.add_absent(
        d, address, {Kind::floating_ip, id},
        claim != nullptr ? std::optional(Ref{Kind::vpn, claim->by}) : std::nullopt,
        is_associated ? Verdict::inactive() : Verdict{"inactive", "it is associated with no port"});
    route.involved.merge(forwardings[id]);
  }
}

}  // namespace weft::net
