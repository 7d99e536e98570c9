#include "views/views.hpp"

#include "views/fib.hpp"
#include "views/listing.hpp"

namespace weft::views {
namespace {

/// The name of the VPN, router or external network that the VRF belongs to.
std::string_view owner_name(const model::State& state, const net::Vrf& vrf) {
  switch (vrf.owner.kind) {
    case net::Kind::vpn: return state.vpns.peek(vrf.owner.id)->name;
    case net::Kind::router: return state.routers.peek(vrf.owner.id)->name;
    case net::Kind::network: return state.networks.peek(vrf.owner.id)->name;
    default: return {};
  }
}

json::object route_entry(const Backend& backend, const net::Vrf& vrf, const Prefix& prefix,
                         const net::Route& route) {
  json::array paths;
  for (const ShownPath& path : shown_paths(backend.derivation, vrf, prefix, route)) {
    json::object shown = wrap("next_hop", text_of(path.next_hop));
    if (path.label) shown["label"] = path.label->value;
    if (path.vni) shown["vni"] = path.vni->value;
    paths.push_back(std::move(shown));
  }
  // In the order of net::Origin.
  constexpr auto origins = std::to_array<std::string_view>(
      {"router", "port", "learnt", "evpn", "connected", "nat", "extra", "configured", "imported", "bgp"});
  static_assert(origins.size() == static_cast<size_t>(net::Origin::bgp) + 1);
  return {{"vrf", vrf.name()},
          {"vrf_name", owner_name(backend.state, vrf)},
          {"prefix", text_of(prefix)},
          {"origin", origins.at(static_cast<size_t>(route.origin))},
          {"paths", std::move(paths)}};
}

struct FibFilter {
  Listing listing;
  std::string vrf;
  std::optional<IpFamily> family;
  std::optional<Prefix> within;
  /// What is searched for, if it is an address or a prefix.
  std::optional<Prefix> sought;
  /// It could be part of one. If not, no prefix needs to be printed.
  bool could_be_in_prefix = false;

  static Result<FibFilter> from(const Query& query) {
    auto listing = Listing::from(query, {"vrf", "family", "prefix", "search", "offset", "limit"});
    if (!listing) return std::unexpected(listing.error());
    FibFilter filter{std::move(*listing)};
    const std::string& search = filter.listing.search;
    if (const auto prefix = Prefix::parse(search)) filter.sought = *prefix;
    filter.could_be_in_prefix = search.find_first_not_of("0123456789abcdefABCDEF.:/") == std::string::npos;
    for (const auto& [name, value] : query) {
      if (name == "vrf") {
        filter.vrf = value;
      } else if (name == "family") {
        if (value != "ipv4" && value != "ipv6") return fail("family: {} is not ipv4 or ipv6", quote(value));
        filter.family = value == "ipv4" ? IpFamily::v4 : IpFamily::v6;
      } else if (name == "prefix") {
        const auto prefix = Prefix::parse(value);
        if (!prefix) return fail("prefix: {}", prefix.error().message);
        filter.within = *prefix;
      }
    }
    return filter;
  }

  bool takes(const model::State& state, const net::Vrf& candidate) const {
    const auto rd = Rd::parse(vrf);
    return vrf.empty() || Uuid::parse(vrf) == candidate.owner.id ||
           (rd && std::ranges::count(candidate.rds, *rd) != 0) || owner_name(state, candidate) == vrf;
  }

  /// The search is for this VRF, and so for all its routes.
  bool names(const model::State& state, const net::Vrf& candidate) const {
    return !sought && (listing.finds(owner_name(state, candidate)) || listing.finds_any(candidate.rds) ||
                       Uuid::parse(listing.search) == candidate.owner.id);
  }

  bool takes(const Prefix& prefix, bool vrf_is_named) const {
    if (family.value_or(prefix.family()) != prefix.family() || (within && !within->contains(prefix)))
      return false;
    return vrf_is_named || (sought ? sought->overlaps(prefix) : could_be_in_prefix && listing.finds(prefix));
  }
};

}  // namespace

View fib(const Backend& backend, const Query& query) {
  const auto filter = FibFilter::from(query);
  if (!filter) return std::unexpected(Refusal{filter.error().message});
  const auto vrfs =
      shown_vrfs(backend.derivation, [&](const net::Vrf& vrf) { return filter->takes(backend.state, vrf); });
  if (vrfs.empty() && !filter->vrf.empty()) {
    return std::unexpected(Refusal{fmt::format("no VRF has the RD, id or name {}", quote(filter->vrf)),
                                   Refusal::Cause::unknown});
  }
  // Route by route, since a tree of a million would take a gigabyte.
  std::string body = R"({"routes":[)";
  const size_t end = filter->listing.offset + filter->listing.limit;
  size_t seen = 0;
  for (const auto& [name, shown] : vrfs) {
    const bool named = filter->names(backend.state, *shown.vrf);
    for_each_route(
        backend.derivation, shown, [&](const Prefix& prefix) { return filter->takes(prefix, named); },
        [&](const Prefix& prefix, const net::Route& route) {
          if (++seen > end) return false;
          if (seen <= filter->listing.offset) return true;
          if (body.back() != '[') body += ',';
          body += json::serialize(route_entry(backend, *shown.vrf, prefix, route));
          return true;
        });
    if (seen > end) break;
  }
  return std::move(body += fmt::format(R"(],"more":{}}})", seen > end));
}

}  // namespace weft::views
