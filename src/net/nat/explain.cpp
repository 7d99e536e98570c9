// Why a floating IP has no route.
#include "net/why.hpp"

namespace weft::net {

void explain_nat(const Derivation& d, Inquiry& inquiry) {
  for (const auto& [id, floating] : d.state.floating_ips) {
    const Ref self{Kind::floating_ip, id};
    const Prefix address = Prefix::host(floating.address);
    if (!inquiry.covers(address) || (floating.port && !d.problems.waiting.contains(subject(self)))) continue;
    const auto* claim = d.l3vpn.vpn_claims.find({Kind::network, floating.network});
    inquiry.add_absent(
        d, address, self, claim != nullptr ? std::optional(Ref{Kind::vpn, claim->by}) : std::nullopt,
        floating.port ? Verdict::inactive() : Verdict{"inactive", "it is associated with no port"});
  }
}

}  // namespace weft::net
