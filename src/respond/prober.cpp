#include "respond/prober.hpp"

#include "respond/answers.hpp"
#include "wire/packet/nd.hpp"

namespace weft::respond {
namespace {

using namespace std::chrono_literals;

// A search asks as a host would (RFC 4861 section 10), and then rests until it ends.
constexpr unsigned questions_per_search = 3;
constexpr Duration question_gap = 1s;
constexpr Duration search_length = 10s;

// The first question for a needed address may leave before the flows that carry it, so retries start soon.
constexpr Duration first_retry = 100ms;
constexpr Duration slowest_retry = 5s;

/// Always to a group address: only then must the answer name a MAC (RFC 4861 section 7.2.4).
Bytes question(Mac mac, const IpAddress& source, const IpAddress& target) {
  if (target.is_v4()) return packet::build_arp(Mac::broadcast(), {false, mac, source, {}, target});
  const IpAddress group = packet::solicited_node(target);
  return packet::build_nd({mac, packet::multicast_mac(group), source, group},
                          {packet::NdType::neighbor_solicitation, target,
                           source.is_unspecified() ? std::nullopt : std::optional(mac)});
}

}  // namespace

void Prober::change(HostId host, const net::Resolution& resolution, bool added, Time now) {
  const AddressKey key{resolution.network, resolution.target};
  const Asker asker{host, resolution.source_mac, resolution.source};
  std::multiset<Asker>& askers = needs_[key].askers;
  if (added) {
    askers.insert(asker);
    lost(key, now);
    return;
  }
  askers.extract(asker);
  if (!askers.empty()) return;
  needs_.erase(key);
  pursuing_.cancel(key);
}

void Prober::search(const Punted& punted, Time now) {
  const Uuid* network = context_.derived.switching.named.find(punted.id(net::reg::network));
  if (network == nullptr || !punted.ip) return;
  const AddressKey key{*network, punted.ip->destination};
  Search* search = start_search(key, now);
  if (search == nullptr || (search->sent > 0 && now < search->last + question_gap)) return;
  if (search->sent == questions_per_search) {
    search->last = now;
    return answer_unreachable(context_, punted, packet::Unreachable::address);
  }
  *search = {search->sent + 1, now};

  if (const auto asker = find_asker(key, punted.host)) ask_network(*asker, key);
}

Result<> Prober::solicit(const Uuid& port, const IpAddress& target, const IpAddress& source, Mac source_mac,
                         Time now) {
  if (target.is_v4() || target.is_multicast())
    return fail("target {} is not an IPv6 unicast address", target);
  if (source.is_v4() || source.is_multicast())
    return fail("source {} is not an IPv6 unicast address", source);
  if (source_mac.is_multicast()) return fail("source {} is not a unicast MAC", source_mac);
  const model::Port* intent = context_.state.ports.find(port);
  if (intent == nullptr) return fail("there is no port {}", port);

  const AddressKey key{intent->network, target};
  const net::Binding* binding = context_.derived.switching.bindings.find(port);
  const net::Gateway* gateway =
      intent->device ? context_.derived.gateway.gateways.find(*intent->device) : nullptr;
  std::optional<HostId> host;
  if (binding != nullptr) {
    host = binding->at.host;
  } else if (intent->role == model::PortRole::router_gateway && gateway != nullptr) {
    host = gateway->host.id;
  } else if (intent->role == model::PortRole::router_interface) {
    if (const auto asker = find_asker(key)) host = asker->host;
  }
  if (!host || !context_.is_connected(*host)) return fail("port {} is on no connected host", port);
  if (start_search(key, now) == nullptr) {
    return fail("network {} already has {} unanswered solicitations", key.first, most_searches_per_network);
  }
  if (binding != nullptr) {
    context_.send_to_ports(*host, std::span(&binding->at.ofport, 1), question(source_mac, source, target));
  } else {
    ask_network({*host, source_mac, source}, key);
  }
  return {};
}

bool Prober::can_check(const AddressKey& key, const net::Binding* behind) const {
  return behind != nullptr ? context_.is_connected(behind->at.host) : find_asker(key).has_value();
}

void Prober::check(const AddressKey& key, const net::Binding* behind, bool widely) const {
  const auto asker = find_asker(key, behind != nullptr ? std::optional(behind->at.host) : std::nullopt);
  if (behind == nullptr || (widely && asker)) {
    if (asker) ask_network(*asker, key);
    return;
  }
  const Asker from =
      asker.value_or(Asker::named(behind->at.host, net::mac_of_host(behind->at.tep), {}, key.second));
  context_.send_to_ports(behind->at.host, std::span(&behind->at.ofport, 1),
                         question(from.mac, from.address, key.second));
}

void Prober::lost(const AddressKey& key, Time now) {
  const auto need = needs_.find(key);
  if (need == needs_.end()) return;
  need->second.retry = first_retry;
  pursuing_.set(key, now);
}

void Prober::tick(Time now) {
  search_ends_.run(now, [&](const AddressKey& key) { end_search(key); });
  pursuing_.run(now, [&](const AddressKey& key) { pursue(key, now); });
}

Prober::Search* Prober::start_search(const AddressKey& key, Time now) {
  if (!searches_.contains(key)) {
    size_t& count = searches_per_network_[key.first];
    if (count == most_searches_per_network) return nullptr;
    ++count;
    search_ends_.set(key, now + search_length);
  }
  return &searches_[key];
}

void Prober::end_search(const AddressKey& key) {
  searches_.erase(key);
  if (--searches_per_network_.at(key.first) == 0) searches_per_network_.erase(key.first);
}

void Prober::pursue(const AddressKey& key, Time now) {
  if (context_.state.learnt.contains(key)) return;
  if (const auto asker = find_asker(key)) ask_network(*asker, key);
  Duration& retry = needs_.at(key).retry;
  pursuing_.set(key, now + retry);
  retry = std::min(2 * retry, slowest_retry);
}

Prober::Asker Prober::Asker::named(HostId host, Mac mac, const std::optional<IpAddress>& own,
                                   const IpAddress& target) {
  // ARP from no address is answered too (RFC 5227 section 2.5).
  return {host, mac,
          own.value_or(target.is_v4() ? IpAddress::unspecified(IpFamily::v4) : IpAddress::link_local(mac))};
}

std::optional<Prober::Asker> Prober::find_asker(const AddressKey& key, std::optional<HostId> near) const {
  const auto& [network, target] = key;
  const net::Derivation& derived = context_.derived;
  const auto works = [&](HostId host) {
    return context_.is_connected(host) && !derived.hosts.dead_hosts.contains(host);
  };
  if (const auto need = needs_.find(key); need != needs_.end()) {
    const auto asker = std::ranges::find_if(need->second.askers, works, &Asker::host);
    if (asker != need->second.askers.end()) return *asker;
  }

  const auto& members = derived.routing.network_memberships.all(network);
  const auto member =
      std::ranges::find_if(members, [&](const auto& each) { return each.cidr.contains(key.second); });
  if (member == members.end()) return std::nullopt;
  if (member->role == net::Membership::Role::external) {
    // Only a gateway's own host listens to the wire, and may use the gateway's MAC there.
    for (const auto& [router, only] : derived.gateway.gateways) {
      const net::Gateway& gateway = only.front();
      if (gateway.outside.network != network || !works(gateway.host.id)) continue;
      const auto own = gateway.address(target.family());
      return Asker::named(gateway.host.id, gateway.mac, own, target);
    }
    return std::nullopt;
  }
  if (const net::Chassis* server = derived.provider.wire_servers.find(network)) near = server->id;
  if (near && works(*near) && derived.switching.presence.contains({*near, network})) {
    return Asker::named(*near, member->mac, member->address, target);
  }
  // The host that routes a packet may have no port on the network that it goes to.
  const auto& hosts = derived.switching.network_hosts.all(network);
  const auto host = std::ranges::find_if(hosts, works, &net::Chassis::id);
  if (host == hosts.end()) return std::nullopt;
  return Asker::named(host->id, member->mac, member->address, target);
}

void Prober::ask_network(const Asker& asker, const AddressKey& key) const {
  if (const net::Segment* segment = context_.derived.switching.segments.find(key.first)) {
    context_.flood(asker.host, segment->id, question(asker.mac, asker.address, key.second));
  }
}

}  // namespace weft::respond
