// Why what is behind a router is not made known beyond its gateway.
#include "net/why.hpp"

namespace weft::net {
namespace {

std::string words_for(KeptInside why) {
  switch (why) {
    case KeptInside::translated: return "IPv4 leaves a router's gateway only by a floating IP or by SNAT";
    case KeptInside::unique_local: return "it is a unique local address, and export_unique_local is off";
    case KeptInside::not_announced:
      return "advertise_tenant_prefixes is off, so the upstream router needs a static route";
    case KeptInside::not_owned: break;
  }
  return "its router does not own the prefix beyond its gateway";
}

}  // namespace

void explain_way_out(const Derivation& d, Inquiry& inquiry, const Prefix& prefix, const Ref& source,
                     const Membership& member) {
  const ActiveRouter* router = member.router ? d.routing.routers.find(*member.router) : nullptr;
  if (router == nullptr || !router->outside || member.role == Membership::Role::internet) return;
  const bool via_vpn = router->outside->via_vpn;
  const auto owner = via_vpn ? std::optional(*d.routing.vrf_owners.find(router->outside->vrf)) : std::nullopt;
  if (inquiry.present.contains({prefix, owner}) ||
      (!via_vpn && (prefix.is_host() || prefix.address().is_v4())))
    return;
  Verdict verdict = via_vpn ? Verdict::inactive()
                            : Verdict{"inactive", "its router has no working gateway with an IPv6 address"};
  if (const KeptInside* why = d.gateway.kept_inside.find({*member.router, member.cidr})) {
    verdict = {"stays_inside", words_for(*why)};
  } else if (source.kind != Kind::subnet) {
    return;
  }
  inquiry.add_absent(d, prefix, source, owner, verdict).involved.insert(subject("router", *member.router));
}

}  // namespace weft::net
