#include "respond/announcer.hpp"

#include "wire/packet/nd.hpp"

namespace weft::respond {
namespace {

using namespace std::chrono_literals;

// NetVirt's values.
constexpr std::chrono::seconds usual_router_lifetime = 4500s;
constexpr uint32_t reachable_ms = 120'000;
constexpr uint32_t prefix_valid_s = 2'592'000;
constexpr uint32_t prefix_preferred_s = 604'800;

// RFC 4861 sections 6.2.1 and 10.
constexpr std::chrono::seconds longest_router_lifetime = 9000s;
constexpr unsigned initial_advertisements = 3;
constexpr std::chrono::seconds initial_interval = 3s;

/// The gaps double, so the last leaves after about six seconds.
constexpr unsigned announcement_count = 7;
constexpr Duration first_announcement_gap = 100ms;

/// How often to look whether a host that was away has connected.
constexpr Duration absent_host_wait = 1s;

packet::RouterAdvertisement content_of(const net::Advertiser& advertiser, std::chrono::seconds interval) {
  using enum model::Ipv6Mode;
  const auto lifetime = std::clamp(3 * interval, usual_router_lifetime, longest_router_lifetime);
  packet::RouterAdvertisement content{.lifetime_s = static_cast<uint16_t>(lifetime.count()),
                                      .reachable_ms = reachable_ms};
  if (advertiser.mtu >= packet::safe_packet_size(IpFamily::v6)) content.mtu = advertiser.mtu;
  for (const auto& [cidr, mode] : advertiser.prefixes) {
    if (mode == unset) continue;
    content.managed = content.managed || mode == dhcpv6_stateful;
    content.other_configuration = content.other_configuration || mode == dhcpv6_stateless;
    content.prefixes.push_back({cidr, mode != dhcpv6_stateful, prefix_valid_s, prefix_preferred_s});
  }
  std::ranges::copy_if(advertiser.dns_servers, std::back_inserter(content.dns_servers),
                       [](const IpAddress& server) { return !server.is_v4() && !server.is_unspecified(); });
  return content;
}

packet::Envelope to_all_nodes(Mac mac, const IpAddress& source) {
  return {mac, packet::multicast_mac(packet::all_nodes()), source, packet::all_nodes()};
}

/// RFC 5227 section 3, RFC 4861 section 7.2.6. Without the Router flag hosts would drop their routes by us.
Bytes announcement_frame(const IpAddress& address, Mac mac) {
  if (address.is_v4()) return packet::build_arp(Mac::broadcast(), {false, mac, address, {}, address});
  return packet::build_nd(to_all_nodes(mac, address), {.type = packet::NdType::neighbor_advertisement,
                                                       .target = address,
                                                       .mac = mac,
                                                       .router = true,
                                                       .overrides = true});
}

}  // namespace

void Announcer::change(HostId host, const net::Advertiser& advertiser, bool added, Time now) {
  const Link link{host, advertiser.network};
  Routers& routers = links_[link];
  std::erase(routers.departed, advertiser.mac);
  if (added) {
    routers.current.push_back(advertiser);
  } else {
    std::erase(routers.current, advertiser);
    if (std::ranges::count(routers.current, advertiser.mac, &net::Advertiser::mac) == 0) {
      routers.departed.push_back(advertiser.mac);
    }
  }
  routers.sent = 0;
  advertising_.set(link, now);
}

void Announcer::change(HostId host, const net::Arrival& arrival, bool added, Time now) {
  const Link link{host, arrival.network};
  const auto routers = links_.find(link);
  // A link that has just changed is about to hear anyway, which spares a restart one packet per port.
  if (added && routers != links_.end() && routers->second.sent > 0) {
    greeting_.set({link, arrival.ofport}, now);
  } else {
    greeting_.cancel({link, arrival.ofport});
  }
}

void Announcer::change(HostId host, const net::Announcement& announcement, bool added, Time now) {
  const Announced announced{host, announcement};
  if (added) {
    announcements_[announced] = 0;
    announcing_.set(announced, now);
  } else {
    announcements_.erase(announced);
    announcing_.cancel(announced);
  }
}

void Announcer::answer_router_solicitation(const Punted& punted) const {
  const auto asked = punted.ip ? packet::parse_nd(*punted.ip) : std::nullopt;
  const Uuid* network = context_.derived.switching.named.find(punted.id(net::reg::network));
  if (!asked || asked->type != packet::NdType::router_solicitation || network == nullptr) return;
  const auto routers = links_.find({punted.host, *network});
  if (routers == links_.end()) return;
  for (const Bytes& frame : advertisements(routers->second, &punted)) context_.reply(punted, frame);
}

void Announcer::tick(Time now) {
  announcing_.run(now, [&](const Announced& announced) { announce(announced, now); });
  greeting_.run(now, [&](const std::pair<Link, OfPort>& guest) { greet(guest.first, guest.second); });
  advertising_.run(now, [&](const Link& link) { advertise(link, now); });
}

void Announcer::advertise(const Link& link, Time now) {
  const auto& bound = context_.derived.switching.local_ports.all(link);
  if (!bound.empty() && !context_.is_connected(link.first)) {
    advertising_.set(link, now + absent_host_wait);
    return;
  }
  Routers& routers = links_.at(link);
  const std::vector<OfPort> ports(bound.begin(), bound.end());
  for (const Mac mac : std::exchange(routers.departed, {})) {
    const auto farewell =
        packet::build_router_advertisement(to_all_nodes(mac, IpAddress::link_local(mac)), {});
    context_.send_to_ports(link.first, ports, farewell.front());
    context_.send_to_devices(link.first, link.second, farewell.front());
  }
  if (routers.current.empty()) {
    links_.erase(link);
    return;
  }
  for (const Bytes& frame : advertisements(routers, nullptr)) {
    context_.send_to_ports(link.first, ports, frame);
    context_.send_to_devices(link.first, link.second, frame);
  }

  Duration wait = spread(context_.derived.options.ra_interval, link);
  if (++routers.sent < initial_advertisements) wait = std::min<Duration>(wait, initial_interval);
  advertising_.set(link, now + wait);
}

void Announcer::greet(const Link& link, OfPort port) const {
  const auto routers = links_.find(link);
  if (routers == links_.end()) return;
  for (const Bytes& frame : advertisements(routers->second, nullptr)) {
    context_.send_to_ports(link.first, std::span(&port, 1), frame);
  }
}

void Announcer::announce(const Announced& announced, Time now) {
  const auto& [host, announcement] = announced;
  if (!context_.is_connected(host)) {
    announcing_.set(announced, now + absent_host_wait);
    return;
  }
  if (announcement.address) {
    context_.flood(host, announcement.network_id,
                   announcement_frame(*announcement.address, announcement.mac));
  } else {
    context_.effects.packet_out(
        host, packet::build_rarp(announcement.mac),
        of::Actions().set(net::reg::network, announcement.network_id).resubmit(net::table::provider));
  }
  const unsigned sent = ++announcements_.at(announced);
  if (sent < announcement_count) {
    announcing_.set(announced, now + first_announcement_gap * (1U << (sent - 1)));
  } else {
    announcements_.erase(announced);
  }
}

std::vector<Bytes> Announcer::advertisements(const Routers& routers, const Punted* asker) const {
  std::vector<Bytes> frames;
  for (const net::Advertiser& advertiser : routers.current) {
    packet::Envelope envelope = to_all_nodes(advertiser.mac, IpAddress::link_local(advertiser.mac));
    if (asker != nullptr && !asker->ip->source.is_unspecified()) {
      envelope.destination_mac = asker->ethernet.source;
      envelope.destination = asker->ip->source;
    }
    const packet::RouterAdvertisement content = content_of(advertiser, context_.derived.options.ra_interval);
    std::ranges::move(packet::build_router_advertisement(envelope, content), std::back_inserter(frames));
  }
  return frames;
}

}  // namespace weft::respond
