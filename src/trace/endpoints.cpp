// The ports and addresses that a query's names stand for.

#include <set>

#include "trace/departure.hpp"
#include "wire/packet/frame.hpp"

namespace weft::trace {
namespace {

/// A port, an address, or a port that was given by its address.
struct End {
  std::optional<Uuid> port;
  std::optional<IpAddress> address;
};

Answer<Uuid> only_port(const Directory& directory, const std::set<Uuid>& ports, const std::string& which) {
  if (ports.size() == 1) return *ports.begin();
  std::vector<std::string> places;
  places.reserve(ports.size());
  for (const Uuid& id : ports)
    places.push_back(fmt::format("{} on {}", id, directory.network(directory.state.ports.peek(id)->network)));
  return refuse(Refusal::Cause::ambiguous, "{} ports have {}; use an id: {}", ports.size(), which,
                short_list(places));
}

Answer<End> find_end(const Directory& directory, const std::string& text) {
  if (const auto address = IpAddress::parse(text)) {
    if (address->is_multicast() || *address == packet::limited_broadcast() || address->is_unspecified())
      return refuse(Refusal::Cause::invalid, "{} is not a unicast address", *address);
    return End{.address = *address};
  }
  if (const auto id = Uuid::parse(text); id && directory.state.ports.contains(*id)) return End{*id};
  std::set<Uuid> named;
  for (const auto& [id, port] : directory.state.ports) {
    if (port.name == text) named.insert(id);
  }
  if (named.empty())
    return refuse(Refusal::Cause::unknown, "{} is not an address, and no port has that name or id",
                  quote(text));
  const auto port = only_port(directory, named, "the name " + quote(text));
  if (!port) return std::unexpected(port.error());
  return End{*port};
}

/// An address is a port's if it was given to it, or heard from it.
Answer<End> find_sender(const Directory& directory, const Query& query) {
  auto end = find_end(directory, query.from);
  if (!end || end->port || !query.via.empty()) return end;
  std::set<Uuid> owners;
  for (const auto& [network, segment] : directory.derived.switching.segments) {
    const net::AddressClaim* claim =
        directory.derived.switching.address_claims.find({network, *end->address});
    if (claim != nullptr && claim->port) owners.insert(*claim->port);
  }
  if (owners.empty()) return end;
  const auto port = only_port(directory, owners, fmt::format("the address {}", *end->address));
  if (!port) return std::unexpected(port.error());
  return End{*port, end->address};
}

/// Of a port's addresses, one in a subnet with `peer` if it has one.
std::optional<IpAddress> address_of(const Directory& directory, const End& end, IpFamily family,
                                    const std::optional<IpAddress>& peer = {}) {
  if (end.address) return end.address->family() == family ? end.address : std::nullopt;
  const model::Port& port = *directory.state.ports.peek(*end.port);
  if (peer && !peer->is_v4() && peer->is_link_local()) return IpAddress::link_local(port.mac);
  std::optional<IpAddress> first;
  for (const model::FixedIp& fixed : port.fixed_ips) {
    if (fixed.address.family() != family) continue;
    if (!first) first = fixed.address;
    for (const net::SubnetRange& range : directory.derived.switching.subnets_of.all(port.network)) {
      if (peer && range.cidr.contains(*peer) && range.cidr.contains(fixed.address)) return fixed.address;
    }
  }
  return first;
}

Answer<Tuple> tuple_between(const Directory& directory, const Query& query, const End& from, const End& to) {
  for (const IpFamily family : {IpFamily::v4, IpFamily::v6}) {
    if (query.family.value_or(family) != family) continue;
    const auto destination = address_of(directory, to, family);
    const auto source = destination ? address_of(directory, from, family, destination) : std::nullopt;
    if (!source) continue;
    if (query.protocol != Protocol::icmp)
      return Tuple{*source, *destination, query.protocol, query.source_port, query.port};
    return Tuple{*source, *destination, packet::icmp_of(family), echo_request_of(family)};
  }
  const std::string which = query.family ? fmt::format("an IPv{} address", static_cast<int>(*query.family))
                                         : "an address of the same family";
  return refuse(Refusal::Cause::invalid, "{} and {} do not both have {}", quote(query.from), quote(query.to),
                which);
}

}  // namespace

Answer<Start> start_of(const Directory& directory, const Query& query) {
  using enum Refusal::Cause;
  auto from = find_sender(directory, query);
  if (!from) return refuse(from.error().cause, "from: {}", from.error().message);
  const auto to = find_end(directory, query.to);
  if (!to) return refuse(to.error().cause, "to: {}", to.error().message);
  if (from->port) {
    const model::PortRole role = directory.state.ports.peek(*from->port)->role;
    if (role != model::PortRole::guest && role != model::PortRole::service) {
      return refuse(invalid, "from: {} belongs to a {}; start at a guest's port, or at an address outside",
                    quote(query.from), role == model::PortRole::floating_ip ? "floating IP" : "router");
    }
    if (!query.via.empty()) return refuse(invalid, "via: it is only for a packet from an address outside");
    if (query.source) from->address = query.source;
  } else if (query.source) {
    return refuse(invalid, "source: it is only for a packet from a port");
  }

  const auto tuple = tuple_between(directory, query, *from, *to);
  if (!tuple) return std::unexpected(tuple.error());
  if (from->port)
    return Start{from_port(directory, *from->port, Packet(*tuple, query.ttl, query.size)), to->port};
  const auto departure = from_outside(directory, query, *tuple, to->port);
  if (!departure) return std::unexpected(departure.error());
  return Start{*departure, to->port};
}

}  // namespace weft::trace
