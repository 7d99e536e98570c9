#include "respond/dns.hpp"

#include "wire/packet/dns.hpp"

namespace weft::respond {
namespace {

using packet::DnsQuery;
using Records = std::vector<packet::DnsRecord>;

bool asks_for(const DnsQuery& query, DnsQuery::Type type) {
  return query.type == type || query.type == DnsQuery::Type::any;
}

std::optional<Records> name_of_address(const Context& context, const model::Port& asker,
                                       const DnsQuery& query, const IpAddress& address) {
  for (const net::AddressClaim& claim :
       context.derived.switching.address_claims.all({asker.network, address})) {
    const model::Port* owner = claim.port ? context.state.ports.find(*claim.port) : nullptr;
    const model::Network* network = context.state.networks.find(asker.network);
    if (owner == nullptr || network == nullptr || owner->project != asker.project ||
        claim.origin == net::AddressClaim::Origin::learnt)
      continue;
    const std::string name = net::full_name_of(*owner, *network);
    if (name.empty()) continue;
    return asks_for(query, DnsQuery::Type::ptr)
               ? Records{{DnsQuery::Type::ptr, packet::encode_dns_name(name)}}
               : Records{};
  }
  return std::nullopt;
}

/// Nothing if the name is not Weft's to answer for. A name of Weft's may have no record of the type.
std::optional<Records> records_for(const Context& context, const model::Port& asker, const DnsQuery& query) {
  if (const auto address = packet::reversed_address(query.name))
    return name_of_address(context, asker, query, *address);
  const auto& bearers = context.derived.guest_services.names.all({asker.network, asker.project, query.name});
  if (bearers.empty()) return std::nullopt;
  Records records;
  for (const Uuid& id : bearers) {
    const model::Port* port = context.state.ports.find(id);
    if (port == nullptr) continue;
    for (const auto& [subnet, address] : port->fixed_ips) {
      const auto type = address.is_v4() ? DnsQuery::Type::a : DnsQuery::Type::aaaa;
      if (asks_for(query, type)) records.push_back({type, {address.bytes().begin(), address.bytes().end()}});
    }
  }
  return records;
}

void pass_query_on(const Context& context, const Punted& punted) {
  namespace reg = net::reg;
  context.effects.packet_out(punted.host, punted.in.packet,
                             restore(punted, {of::Field::in_port, reg::flags, reg::network, reg::in_port})
                                 .resubmit(net::table::router_mac));
}

}  // namespace

void answer_dns(const Context& context, const Punted& punted) {
  const Uuid* id = context.port_of(punted);
  const model::Port* asker = id != nullptr ? context.state.ports.find(*id) : nullptr;
  if (asker == nullptr || !punted.ip) return;
  const auto udp = packet::parse_udp(*punted.ip);
  const bool to_group = punted.ethernet.destination.is_multicast() || punted.ip->destination.is_multicast();
  const auto query = udp && !to_group ? packet::parse_dns_query(udp->payload) : std::nullopt;
  const auto records = query ? records_for(context, *asker, *query) : std::nullopt;
  const net::Options& options = context.derived.options;
  if (!records && punted.ip->destination != options.metadata_ipv4 &&
      punted.ip->destination != options.metadata_ipv6)
    return pass_query_on(context, punted);
  if (!udp || !query) return;
  // A refusal makes the guest try its next resolver at once.
  const Bytes answer = records ? packet::build_dns_answer(*query, packet::DnsStatus::found, *records)
                               : packet::build_dns_answer(*query, packet::DnsStatus::refused);
  context.reply(punted, packet::build_udp(packet::Envelope::back(punted.ethernet, *punted.ip),
                                          {udp->destination_port, udp->source_port, answer}));
}

}  // namespace weft::respond
