// Holds the codec against tshark, in both directions.
#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "support/bgp.hpp"

namespace weft::bgp::test {
namespace {

namespace fs = std::filesystem;

std::string tshark(const fs::path& capture, std::string_view options) {
  const std::string command =
      fmt::format("tshark -n -d tcp.port==1790,bmp {} -r - <'{}'", options, capture.string());
  FILE* pipe = popen(command.c_str(), "r");
  std::string output;
  for (int c = 0; (c = fgetc(pipe)) != EOF;) output += static_cast<char>(c);
  EXPECT_EQ(pclose(pipe), 0) << command;
  return output;
}

std::string dissect(const fs::path& capture) { return tshark(capture, "-V -O bgp,bmp"); }

/// As one TCP segment to port 179, in a capture of raw IP.
std::string dissect(const Bytes& messages) {
  const auto size = static_cast<uint16_t>(messages.size() + 40);
  Bytes file = hex("a1b2c3d4 00020004 00000000 00000000 0000ffff 00000065 00000000 00000000");
  ByteWriter(file).u32(size).u32(size).u16(0x4500).u16(size);
  ByteWriter(file).bytes(
      hex("00000000 40060000 c0000201 c0000202 c00000b3 00000001 00000001 5018ffff 00000000"));
  ByteWriter(file).bytes(messages);
  const fs::path path = fs::temp_directory_path() / fmt::format("weft-bgp-{}.pcap", getpid());
  std::ofstream(path, std::ios::binary) << std::string(file.begin(), file.end());
  std::string text = dissect(path);
  fs::remove(path);
  EXPECT_THAT(text, testing::Not(testing::ContainsRegex("Malformed|Expert Info .(Error|Warning)")));
  return text;
}

std::string between(std::string_view line, std::string_view before, std::string_view after) {
  line.remove_prefix(line.find(before) + before.size());
  return std::string(line.substr(0, line.find(after)));
}

std::string describe(const Route& route, const IpAddress& next_hop) {
  const RouteKey& key = route.key;
  // Of a VPNv6 route with a 4-byte AS in its RD, tshark 4.0 shows only the label.
  if (key.family() == Family::vpnv6 && key.rd.bytes[1] == 2)
    return fmt::format("{} via {}", route.labels.first, next_hop);
  const uint32_t detail =
      key.type == RouteType::vpn ? route.labels.first : ByteReader(key.ethernet_tag).u32();
  return fmt::format("type {} {} {} {} {} via {}", std::to_underlying(key.type), key.rd, key.prefix, key.mac,
                     detail, next_hop);
}

/// Collects the VPN and EVPN routes from tshark's text, one field at a time.
class TsharkRoutes {
 public:
  explicit TsharkRoutes(const std::string& text) {
    for (const std::string_view line : split(text, '\n')) read(line);
  }

  std::vector<std::string> described() const {
    std::vector<std::string> lines;
    lines.reserve(routes_.size());
    for (const auto& [route, next_hop] : routes_) lines.push_back(describe(route, next_hop));
    return lines;
  }

 private:
  Route& add(RouteType type) { return routes_.emplace_back(Route{{.type = type}}, next_hop_).first; }
  static uint32_t number(const std::string& text) { return std::stoul(text); }

  void read(std::string_view line) {
    const std::string value = line.contains(": ") ? between(line, ": ", "\n") : "";
    // tshark 4.4 gives a VPNv6 route no heading.
    if (!std::exchange(after_heading_, line == "BGP Prefix") && line.starts_with("Prefix Length")) {
      add(RouteType::vpn);
      open_ = true;
    }
    if (line.starts_with("Next hop: ")) {
      const IpAddress address = ip(line.substr(line.find_last_of(" =") + 1));
      next_hop_ = address.to_v4() ? IpAddress(*address.to_v4()) : address;
      open_ = false;
    } else if (line.starts_with("Label Stack=") && line.contains("RD=")) {
      add(RouteType::vpn) = {key(between(line, "IPv6=", "\n"), RouteType::vpn, between(line, "RD=", ",")),
                             {number(between(line, "=", " "))}};
    } else if (line.ends_with(" (bottom)") && std::isdigit(line[0]) != 0) {
      add(RouteType::vpn) = {key("::/0", RouteType::vpn, "65536:0"), {number(std::string(line))}};
    } else if (line == "BGP Prefix" || line.starts_with("EVPN NLRI")) {
      add(line.contains("MAC")         ? RouteType::evpn_mac
          : line.contains("Multicast") ? RouteType::evpn_multicast
          : line.contains("IP Prefix") ? RouteType::evpn_prefix
                                       : RouteType::vpn);
      open_ = true;
    } else if (line.starts_with("Path Attribute") || line.starts_with("Border Gateway")) {
      open_ = false;
    } else if (open_) {
      read_field(line, value, routes_.back().first);
    }
  }

  void read_field(std::string_view line, const std::string& value, Route& route) {
    constexpr uint32_t label_and_rd_bits = 88;
    if (line.starts_with("Route Distinguisher")) {
      route.key.rd = Rd::parse(value.contains('(') ? between(value, "(", ")") : value).value();
    }
    if (line.starts_with("Prefix Length")) length_ = number(value) - label_and_rd_bits;
    if (line.starts_with("IP Address Length") || line.starts_with("IP prefix length"))
      length_ = number(value);
    if (line.starts_with("Label Stack")) route.labels.first = number(value);
    if (line.starts_with("Ethernet Tag")) route.key.ethernet_tag = Ipv4::from_number(number(value)).bytes;
    if (line.starts_with("MAC Address:")) route.key.mac = Mac::parse(value.substr(0, 17)).value();
    if (line.starts_with("MP Reach NLRI IPv6")) route.key.prefix = Prefix::parse(value).value();
    if (line.starts_with("MP Reach NLRI IPv4") || line.substr(0, 12).ends_with(" address")) {
      route.key.prefix = Prefix(ip(value), length_);
    }
  }

  std::vector<std::pair<Route, IpAddress>> routes_;
  IpAddress next_hop_;
  uint32_t length_ = 0;
  bool open_ = false;
  bool after_heading_ = false;
};

/// Skips what is not BGP, which also unwraps BMP.
std::vector<std::string> our_routes(ByteView bytes) {
  const Dialect dialect{.families = {Family::vpnv4, Family::vpnv6, Family::evpn}};
  std::vector<std::string> lines;
  while (!bytes.empty()) {
    const std::optional<Message> message = next_message(bytes).value_or(std::nullopt);
    bytes = bytes.subspan(message ? message->size() : 1);
    if (message && message->type == MessageType::open) {
      EXPECT_TRUE(decode_open(message->body));
    }
    if (!message || message->type != MessageType::update) continue;
    const Update update = decode_update(message->body, dialect).value();
    // Two of Ryu's samples have no attribute but their routes.
    EXPECT_THAT(update.fault, testing::AnyOf("", "ORIGIN is missing"));
    for (const Route& route : update.announced)
      lines.push_back(describe(route, update.attributes.forwarding.next_hop));
  }
  return lines;
}

void expect_lines(const std::string& text, std::initializer_list<std::string_view> parts) {
  for (const std::string_view part : parts) EXPECT_TRUE(text.contains(part)) << part;
  if (testing::Test::HasFailure()) std::cout << text;
}

TEST(Tshark, SeesTheSameRoutesInPublicCaptures) {
  const char* shared = std::getenv("WEFT_SHARED");
  const fs::path folder = fs::path(shared != nullptr ? shared : "../shared") / "data/bgp";
  if (!fs::exists(folder)) GTEST_SKIP() << "there are no captures in " << folder << "; see WEFT_SHARED";
  size_t total = 0;
  for (const fs::path& capture : fs::directory_iterator(folder)) {
    if (capture.extension() != ".pcap") continue;
    SCOPED_TRACE(capture);
    const std::vector<std::string> ours = our_routes(hex(tshark(capture, "-T fields -e tcp.payload")));
    EXPECT_EQ(ours, TsharkRoutes(dissect(capture)).described());
    total += ours.size();
  }
  EXPECT_GT(total, 100);
}

TEST(Tshark, ReadsOurRoutes) {
  const Dialect dialect{.local_as = 65000, .families = FamilySet(all_families)};
  Forwarding plain = via("192.0.2.1");
  plain.targets = {target("65000:1"), target("192.0.2.9:2"), target("4200000000:3")};
  Forwarding moved = via("192.0.2.2");
  moved.mobility = Mobility{77, true};
  moved.router_mac = Mac::parse("02:00:00:00:00:99").value();
  Forwarding flood = via("192.0.2.3");
  flood.pmsi = Pmsi{{5003}, ipv4("192.0.2.33")};
  const auto mac_key = [](std::string_view prefix) {
    RouteKey result = key(prefix, RouteType::evpn_mac);
    result.mac = Mac::parse("02:00:00:00:00:01").value();
    return result;
  };
  const std::vector<std::pair<Forwarding, Route>> cases{
      {plain, {key("10.1.128.0/17", RouteType::vpn, "192.0.2.1:7"), {highest_label.value}}},
      {plain, {key("0.0.0.0/0", RouteType::vpn, "4200000000:7"), {16}}},
      {plain, {key("2001:db8::1"), {100000}}},
      {moved, {mac_key("0.0.0.0/0"), {5001}}},
      {moved, {mac_key("10.0.0.1"), {5001, 5002}}},
      {moved, {mac_key("2001:db8::1"), {5001}}},
      {flood, {key("192.0.2.3", RouteType::evpn_multicast)}},
      {moved, {key("10.5.0.0/16", RouteType::evpn_prefix), {5004}}},
      {moved, {key("2001:db8:5::/48", RouteType::evpn_prefix), {5004}}}};
  Bytes all;
  std::vector<std::string> expected;
  for (auto [forwarding, route] : cases) {
    Bytes bytes;
    ASSERT_TRUE(encode_announcements(bytes, dialect, forwarding, std::array{route}));
    const Update update = decode_update(messages_in(bytes).at(0).body, dialect).value();
    std::ranges::sort(forwarding.targets);
    if (route.key.family() == Family::evpn) forwarding.encapsulations = {.named = true, .vxlan = true};
    EXPECT_EQ(update.announced, std::vector{route});
    EXPECT_EQ(update.attributes.forwarding, forwarding);
    ByteWriter(all).bytes(bytes);
    expected.push_back(describe(route, forwarding.next_hop));
  }
  const std::string text = dissect(all);
  EXPECT_EQ(TsharkRoutes(text).described(), expected);
  expect_lines(text, {"IPv6=::ffff:192.0.2.1", "Route Target: 65000:1", "Route Target: 192.0.2.9:2",
                      "(4200000000):3", "LOCAL_PREF: 100", "VXLAN Encapsulation", "Sequence number: 77",
                      "Sticky/Static MAC: Yes", "MAC: 02:00:00:00:00:99", "VNI: 5001", "VNI: 5002",
                      "VNI: 5003", "Ingress Replication", "192.0.2.33"});
}

TEST(Tshark, ReadsOurOtherMessages) {
  const FamilySet all(all_families);
  Bytes bytes;
  encode_open(
      bytes, {4200000000, 90, ipv4("10.0.0.1"), all, true, true, true, GracefulRestart{true, 360, all, all}});
  encode_keepalive(bytes);
  const Dialect old_peer{.local_as = 4200000000, .internal = false, .four_byte_as = false};
  ASSERT_TRUE(encode_announcements(bytes, old_peer, {.next_hop = ip("2001:db8::9")},
                                   std::array{Route{key("2001:db8:7::/56", RouteType::unicast)}}));
  encode_withdrawals(bytes, std::array{Route{key("10.9.0.0/16")}});
  encode_notification(bytes, {.reason = Reason::administrative_reset});
  expect_lines(dissect(bytes),
               {"My AS: 23456", "AS Number: 4200000000", "Hold Time: 90", "BGP Identifier: 10.0.0.1",
                "SAFI: EVPN", "Route refresh capability", "Extended Next Hop Encoding", "Restart state: Yes",
                "Time: 360", "Preserve forwarding state: Yes", "KEEPALIVE Message", "AS_PATH: 23456",
                "AS4_PATH: 4200000000", "Next hop: 2001:db8::9", "2001:db8:7::/56", "(withdrawn)",
                "MP Unreach NLRI IPv4 prefix: 10.9.0.0", "Administratively Reset"});
}

}  // namespace
}  // namespace weft::bgp::test
