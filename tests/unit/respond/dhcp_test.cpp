#include "respond/dhcp.hpp"

#include "respond/site.hpp"

namespace weft::respond {
namespace {

using packet::Dhcp4;
using packet::Dhcp6;
namespace option4 = packet::option4;
namespace option6 = packet::option6;

class Dhcp : public Site {
 protected:
  /// Keeps the reply's frame in `last`.
  std::optional<ByteView> exchange(const IpAddress& from, const IpAddress& to, const Bytes& payload) {
    pass();
    const packet::Udp udp{packet::dhcp_client_port(to.family()), packet::dhcp_server_port(to.family()),
                          payload};
    const auto sent =
        from_guest(2, punt(net::Punt::dhcp, packet::build_udp({mac(2), Mac::broadcast(), from, to}, udp)));
    if (sent.empty()) return std::nullopt;
    last = sent.front();
    return packet::parse_udp(last.ip()).value().payload;
  }
  std::optional<Dhcp4> ask(Dhcp4 request) {
    if (request.client_mac.is_zero()) request.client_mac = mac(2);
    const auto reply =
        exchange(ip("0.0.0.0"), packet::limited_broadcast(), packet::build_dhcp4(request, 1400));
    return reply ? packet::parse_dhcp4(*reply) : std::nullopt;
  }
  std::optional<Dhcp6> ask(Dhcp6::Type type, packet::DhcpOptions options) {
    options.push_back({option6::client_id, {0, 3, 0, 1, 2, 0, 0, 0, 0, 2}});
    const auto reply =
        exchange(ip("fe80::2"), ip("ff02::1:2"), packet::build_dhcp6({type, 7, options}, 1400));
    return reply ? packet::parse_dhcp6(*reply) : std::nullopt;
  }

  static Bytes value(const auto& reply, uint16_t code) {
    const Bytes* found = packet::find_option(reply.value().options, code);
    return found != nullptr ? *found : Bytes();
  }
  static packet::DhcpOption lease(std::string_view address, uint32_t lifetime_s) {
    packet::DhcpOption option{option6::ia_address};
    ByteWriter(option.value).bytes(ip(address).bytes()).u32(lifetime_s).u32(lifetime_s);
    return option;
  }
  static packet::DhcpOption holding(std::string_view address) {
    packet::DhcpOption option{option6::ia_na, Bytes(12)};
    ByteWriter out(option.value);
    packet::write_option6(out, lease(address, 0));
    return option;
  }
  static packet::DhcpOptions inside(const Bytes& association) {
    return packet::parse_options6(ByteView(association).subspan(12)).value();
  }

  Sent last;
};

TEST_F(Dhcp, OffersTheFixedAddressAsTheClientCanReceiveIt) {
  const auto offer = ask({.type = Dhcp4::Type::discover, .transaction = 9});
  EXPECT_EQ(offer.value().type, Dhcp4::Type::offer);
  EXPECT_EQ(offer.value().transaction, 9);
  EXPECT_EQ(IpAddress(offer.value().your_address), ip("10.0.0.2"));
  EXPECT_EQ(value(offer, option4::netmask), (Bytes{255, 255, 0, 0}));
  EXPECT_EQ(value(offer, option4::classless_routes), Bytes());
  EXPECT_EQ(last.ip().destination, ip("10.0.0.2"));
  ask({.type = Dhcp4::Type::discover, .broadcast = true});
  EXPECT_EQ(last.ip().destination, packet::limited_broadcast());
}

TEST_F(Dhcp, RefusesAnotherAddressByBroadcast) {
  EXPECT_EQ(ask({.type = Dhcp4::Type::request, .client_address = {{10, 0, 0, 2}}}).value().type,
            Dhcp4::Type::ack);
  EXPECT_EQ(ask({.type = Dhcp4::Type::request, .client_address = {{10, 0, 0, 3}}}).value().type,
            Dhcp4::Type::nak);
  EXPECT_EQ(last.ip().destination, packet::limited_broadcast());
}

TEST_F(Dhcp, InformGetsNoLease) {
  const auto ack = ask({.type = Dhcp4::Type::inform, .client_address = {{10, 0, 0, 2}}});
  EXPECT_EQ(ack.value().your_address, Ipv4{});
  EXPECT_EQ(value(ack, option4::lease_time), Bytes());
  EXPECT_EQ(value(ack, option4::router), (Bytes{10, 0, 0, 1}));
}

TEST_F(Dhcp, IsSilentToWhatIsNotItsBusiness) {
  EXPECT_FALSE(ask({.type = Dhcp4::Type::discover, .client_mac = mac(3)}));
  EXPECT_FALSE(ask({.type = Dhcp4::Type::release}));
  EXPECT_FALSE(ask({.type = Dhcp4::Type::request, .options = {{option4::server_id, {10, 0, 0, 9}}}}));
  EXPECT_FALSE(ask(Dhcp6::Type::request, {{option6::server_id, {0, 3, 0, 1, 1, 1, 1, 1, 1, 1}}}));
  EXPECT_FALSE(ask(Dhcp6::Type::request, {}));
  EXPECT_TRUE(ask(Dhcp6::Type::information_request, {}));
  for (const uint16_t association : {option6::ia_na, option6::ia_pd})
    EXPECT_FALSE(ask(Dhcp6::Type::information_request, {{association, Bytes(12)}}));
  edit(state.subnets, subnet4, [](model::Subnet& subnet) { subnet.dhcp = false; });
  EXPECT_FALSE(ask({.type = Dhcp4::Type::discover}));
}

TEST_F(Dhcp, APortsOptionsReplaceRemoveAndChooseByTag) {
  edit(state.subnets, subnet4,
       [](model::Subnet& subnet) { subnet.host_routes = {{cidr("10.8.0.0/16"), ip("10.0.0.8")}}; });
  edit(state.ports, uuid(2), [](model::Port& port) {
    port.dhcp_options = {{IpFamily::v4, "router", "10.0.0.7"},
                         {IpFamily::v4, "mtu", ""},
                         {IpFamily::v4, "tag:ipxe,67", "s"},
                         {IpFamily::v4, "bootfile-name", "b"},
                         {IpFamily::v4, "server-ip-address", "10.0.0.6"},
                         {IpFamily::v4, "colour", "red"}};
  });
  const auto offer = ask({.type = Dhcp4::Type::discover});
  EXPECT_EQ(value(offer, option4::classless_routes), (Bytes{16, 10, 8, 10, 0, 0, 8, 0, 10, 0, 0, 7}));
  EXPECT_EQ(packet::find_option(offer.value().options, option4::mtu), nullptr);
  EXPECT_EQ(IpAddress(offer.value().next_server), ip("10.0.0.6"));
  EXPECT_EQ(value(offer, option4::boot_file), Bytes{'b'});
  EXPECT_EQ(
      value(ask({.type = Dhcp4::Type::discover, .options = {{option4::ipxe, {1}}}}), option4::boot_file),
      Bytes{'s'});
  EXPECT_TRUE(derivation.problems.warnings.contains({"port", uuid(2).to_string()}));
}

TEST_F(Dhcp, RebindingEndsAnAddressThatThePortLost) {
  EXPECT_EQ(inside(value(ask(Dhcp6::Type::rebind, {holding("fd00::9")}), option6::ia_na)),
            (packet::DhcpOptions{lease("fd00::2", lease_s), lease("fd00::9", 0)}));
  EXPECT_EQ(value(ask(Dhcp6::Type::confirm, {holding("fd00::2")}), option6::status), (Bytes{0, 0}));
  EXPECT_EQ(value(ask(Dhcp6::Type::confirm, {holding("fd00::9")}), option6::status), (Bytes{0, 4}));
  EXPECT_FALSE(ask(Dhcp6::Type::confirm, {}));
}

TEST_F(Dhcp, CommitsRapidlyOnlyWhenAsked) {
  EXPECT_EQ(ask(Dhcp6::Type::solicit, {}).value().type, Dhcp6::Type::advertise);
  EXPECT_EQ(ask(Dhcp6::Type::solicit, {{option6::rapid_commit}}).value().type, Dhcp6::Type::reply);
}

TEST_F(Dhcp, AStatelessSubnetGivesNoAddress) {
  edit(state.subnets, subnet6,
       [](model::Subnet& subnet) { subnet.address_mode = model::Ipv6Mode::dhcpv6_stateless; });
  EXPECT_EQ(inside(value(ask(Dhcp6::Type::solicit, {holding("fd00::2")}), option6::ia_na)),
            (packet::DhcpOptions{{option6::status, {0, 2}}}));
}

}  // namespace
}  // namespace weft::respond
