// A stream of BGP messages. Routes that decode must come out the same after our own encoder.
#include "fuzz.hpp"
#include "wire/bgp/update.hpp"

namespace weft::fuzz {
namespace {

using namespace bgp;

Dialect dialect(bool modern) {
  return {.local_as = 65001,
          .internal = modern,
          .four_byte_as = modern,
          .extended_next_hop = modern,
          .families = FamilySet(all_families)};
}

void read_update(ByteView body, const Dialect& spoken) {
  const auto update = decode_update(body, spoken);
  if (!update || !update->fault.empty() || update->announced.empty()) return;
  const Route& route = update->announced.front();
  Bytes again;
  if (!encode_announcements(again, spoken, update->attributes.forwarding, {&route, 1})) return;
  const auto decoded = decode_update(next_message(again).value().value().body, spoken);
  require(decoded && decoded->announced.size() == 1 && decoded->announced.front().key == route.key,
          "a route survives encoding");
}

void read_message(MessageType type, ByteView body) {
  switch (type) {
    case MessageType::open:
      if (const auto open = decode_open(body); !open) open.error().to_string();
      break;
    case MessageType::update:
      for (const bool modern : {true, false}) read_update(body, dialect(modern));
      break;
    case MessageType::notification: decode_notification(body).to_string(); break;
    case MessageType::route_refresh: decode_route_refresh(body); break;
    case MessageType::keepalive: break;
  }
}

}  // namespace

void run(ByteView input) {
  // Without this, most changes to a message would end at its length field.
  if (input.size() > header_size + 4) read_message(MessageType::update, input.subspan(header_size));
  for (auto message = next_message(input); message && *message; message = next_message(input)) {
    read_message((*message)->type, isolated((*message)->body));
    input = input.subspan((*message)->size());
  }
}

std::vector<Bytes> seeds() {
  std::vector<Bytes> all;
  const FamilySet families(all_families);
  const Ipv4 speaker{{192, 0, 2, 1}};
  encode_open(all.emplace_back(), {4200000000, 90, speaker, families, true, true, true,
                                   GracefulRestart{true, 120, families, families}});
  encode_keepalive(all.back());
  encode_notification(all.emplace_back(), {Reason::shutdown, bytes_of("\x03"
                                                                      "bye")});
  for (const Family family : all_families) encode_end_of_rib(all.emplace_back(), family);

  const Rd rd = Rd::parse("100:1").value();
  const Mac mac{{2, 0, 0, 0, 0, 1}};
  const Prefix v4 = Prefix::host(address("10.0.0.1"));
  const Prefix v6 = Prefix::host(address("2001:db8::1"));
  const Forwarding forwarding{
      IpAddress(speaker), {Rt::parse("100:1").value()}, mac, Mobility{3}, Pmsi{{7}, speaker}};
  for (const RouteKey& key : {RouteKey{RouteType::vpn, rd, v4},
                              {RouteType::vpn, rd, v6},
                              {RouteType::unicast, {}, v6},
                              {RouteType::evpn_mac, rd, v4, mac},
                              {RouteType::evpn_multicast, rd, v4},
                              {RouteType::evpn_prefix, rd, v6}}) {
    const std::array routes{Route{key, {100}}, Route{key, {200}}};
    for (const bool modern : {true, false}) {
      or_throw(encode_announcements(all.emplace_back(), dialect(modern), forwarding, routes));
    }
    encode_withdrawals(all.emplace_back(), routes);
  }
  return all;
}

}  // namespace weft::fuzz
