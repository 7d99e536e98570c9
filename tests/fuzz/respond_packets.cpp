// What a guest can send, through the parsers and the responder.
#include "fuzz.hpp"
#include "respond/site.hpp"
#include "wire/packet/dhcp_text.hpp"
#include "wire/packet/dns.hpp"

namespace weft::fuzz {
namespace {

using namespace packet;
using respond::mac;

/// An input's first byte. Checksums and lengths would stop most changes to a whole frame, so the inner
/// messages are also given bare.
enum class Shape : uint8_t { frame, icmpv6, dhcp4, dhcp6, option_text, dns, count };

class Guest : respond::Site {
 public:
  void send(const Bytes& frame) {
    for (unsigned reason = 1; reason <= std::to_underlying(net::last_punt); ++reason) {
      of::PacketIn in = punt(static_cast<net::Punt>(reason), frame);
      for (const respond::Sent& sent : from_guest(2, std::move(in))) {
        const auto ethernet = parse_ethernet(sent.frame);
        require(ethernet && (parse_arp(*ethernet) || parse_ip(*ethernet)), "an answer is well formed");
      }
    }
    // So that each input meets the same state.
    while (state.learnt.size() > 0) state.learnt.erase(std::pair(state.learnt.begin()->first));
    state.engine.run();
    responder->tick(now);
  }

 private:
  void TestBody() override {}
};

Envelope envelope(std::string_view source, std::string_view destination) {
  return {mac(2), mac(1), address(source), address(destination), 255};
}

Bytes shaped(Shape shape, ByteView content) {
  Bytes input;
  ByteWriter(input).u8(std::to_underlying(shape)).bytes(content);
  return input;
}

Bytes frame_of(Shape shape, Bytes content) {
  if (shape == Shape::dhcp4) return build_udp(envelope("0.0.0.0", "255.255.255.255"), {68, 67, content});
  if (shape == Shape::dhcp6) return build_udp(envelope("fe80::2", "ff02::1:2"), {546, 547, content});
  if (shape == Shape::dns) return build_udp(envelope("10.0.0.2", "192.0.2.53"), {4000, dns_port, content});
  if (shape != Shape::icmpv6 || content.size() < 4) return content;
  ByteWriter(content).patch_u16(2, 0);
  return build_ip(envelope("fd00::99", "fd00::1"), Protocol::icmpv6, content);
}

}  // namespace

void run(ByteView input) {
  if (input.empty() || input.size() > 9000) return;
  const auto shape = static_cast<Shape>(input.front() % std::to_underlying(Shape::count));
  input = input.subspan(1);
  if (shape == Shape::option_text) {
    const std::string_view text = chars_of(input);
    const size_t equals = std::min(text.find('='), text.size());
    for (const IpFamily family : {IpFamily::v4, IpFamily::v6}) {
      std::ignore =
          parse_option_text(family, text.substr(0, equals), text.substr(std::min(equals + 1, text.size())));
    }
    return;
  }
  const Bytes frame = isolated(frame_of(shape, isolated(input)));
  const auto ethernet = parse_ethernet(frame);
  if (const auto ip = ethernet ? parse_ip(*ethernet) : std::nullopt; ip && ip->family() == IpFamily::v4) {
    for (const Bytes& piece : fragment(*ethernet, *ip, 68)) {
      require(piece.size() <= ethernet_header_size + 68, "a fragment fits");
    }
  }
  static Guest guest;
  guest.send(frame);
}

std::vector<Bytes> seeds() {
  std::vector<Bytes> all;
  all.push_back(
      shaped(Shape::frame,
             build_arp(Mac::broadcast(), {false, mac(2), address("10.0.0.99"), {}, address("10.0.0.1")})));
  all.push_back(shaped(Shape::frame, build_udp(envelope("10.0.0.2", "10.0.0.77"), {1, 2, Bytes(200)})));
  all.push_back(shaped(Shape::frame, build_udp(envelope("fd00::2", "fd00::77"), {1, 2, Bytes(20)})));
  for (const NdType type :
       {NdType::router_solicitation, NdType::neighbor_solicitation, NdType::neighbor_advertisement}) {
    const Bytes frame = build_nd(envelope("fd00::2", "fd00::1"), {type, address("fd00::1"), mac(2)});
    all.push_back(shaped(Shape::frame, frame));
    all.push_back(
        shaped(Shape::icmpv6, ByteView(frame).subspan(ethernet_header_size + ip_header_size(IpFamily::v6))));
  }
  for (const auto type : {Dhcp4::Type::discover, Dhcp4::Type::request, Dhcp4::Type::inform}) {
    const DhcpOptions options{{option4::requested_address, {10, 0, 0, 2}},
                              {option4::largest_message, {5, 0}},
                              {option4::client_id, Bytes(300, 1)},
                              {option4::user_class, bytes_of("iPXE")}};
    all.push_back(
        shaped(Shape::dhcp4, build_dhcp4({.type = type, .client_mac = mac(2), .options = options}, 1400)));
  }
  Bytes association(12);
  ByteWriter inside(association);
  write_option6(inside, {option6::ia_address, Bytes(24)});
  for (const auto type : {Dhcp6::Type::solicit, Dhcp6::Type::confirm, Dhcp6::Type::rebind}) {
    const DhcpOptions options{{option6::client_id, {0, 3, 0, 1, 2, 0, 0, 0, 0, 2}},
                              {option6::ia_na, association}};
    all.push_back(shaped(Shape::dhcp6, build_dhcp6({type, 7, options}, 1400)));
  }
  for (const char* text : {"domain-search=a.example,b.example", "121=10.0.0.0/8,10.0.0.1",
                           "tag:!ipxe,67=boot", "dns-server=[fd00::1]", "200=01:ff"}) {
    all.push_back(shaped(Shape::option_text, bytes_of(text)));
  }
  for (const char* name : {"web.example", "2.0.0.10.in-addr.arpa"}) {
    Bytes query;
    ByteWriter(query).u16(1).u16(0).u16(1).zeros(6).bytes(encode_dns_name(name)).u16(255).u16(1);
    all.push_back(shaped(Shape::dns, query));
  }
  return all;
}

}  // namespace weft::fuzz
