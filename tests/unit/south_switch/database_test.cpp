#include <gmock/gmock.h>

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "south/switch/inventory.hpp"
#include "south/switch/setup.hpp"

namespace weft::south::vswitch {
namespace {

namespace json = boost::json;
using testing::Contains;
using testing::HasSubstr;
using testing::Not;

Uuid row_id(uint8_t number) { return {{number}}; }

class HostDatabase : public testing::Test {
 protected:
  using PlugEvents = decltype(Attachments::Events::plugs);
  using BfdEvents = decltype(Attachments::Events::bfd);

  HostDatabase() {
    stage("Open_vSwitch", 1, {{"other_config", ovsdb::map({{"local_ip", "192.0.2.1"}})}});
    stage("Bridge", 2, {{"name", "br-int"}, {"datapath_id", "00000000000000ab"}});
    commit();
  }

  void stage(std::string_view table, uint8_t row, json::object columns) {
    if (!staged.contains(table)) staged[table].emplace_object();
    staged[table].as_object()[row_id(row).to_string()].emplace_object()["modify"] = std::move(columns);
  }

  Attachments::Events commit() {
    touched = database.apply(json::value(std::exchange(staged, {}))).value();
    return attachments.update(database, *database.integration_bridge(), touched.interfaces);
  }

  Attachments::Events set(uint8_t interface, json::object columns) {
    stage("Interface", interface, std::move(columns));
    return commit();
  }

  Attachments::Events toggle_on_bridge(uint8_t interface) {
    stage("Bridge", 2, {{"ports", ovsdb::uuid(row_id(interface + 100))}});
    return commit();
  }

  Attachments::Events add_port(uint8_t interface, std::string_view name, bool own, json::object columns) {
    const StringMap mark = own ? StringMap{{std::string(owner_key), "true"}} : StringMap{};
    stage("Interface", interface, std::move(columns));
    stage(
        "Port", interface + 100,
        {{"name", name}, {"interfaces", ovsdb::uuid(row_id(interface))}, {"external_ids", ovsdb::map(mark)}});
    return toggle_on_bridge(interface);
  }

  PlugEvents add_guest(uint8_t interface, int ofport, const std::string& iface_id) {
    return add_port(interface, fmt::format("tap{}", interface), false,
                    {{"ofport", ofport}, {"external_ids", ovsdb::map({{"iface-id", iface_id}})}})
        .plugs;
  }

  std::string operations(const Desired& wishes) const {
    return json::serialize(plan_setup(database, wishes).operations);
  }

  Database database;
  Attachments attachments;
  json::object staged;
  Touched touched;
  const Uuid guest = Uuid::random();
  const Ipv4 peer = Ipv4::parse("192.0.2.2").value();
};

TEST_F(HostDatabase, APlugNeedsAUuidAndAGuestsPortNumber) {
  EXPECT_TRUE(add_guest(10, 5, "not-a-uuid").empty());
  EXPECT_TRUE(add_guest(11, 32768, guest.to_string()).empty());
  EXPECT_TRUE(add_guest(12, -1, guest.to_string()).empty());
  EXPECT_EQ(set(12, {{"ofport", 6}}).plugs, (PlugEvents{{guest, OfPort{6}}}));
  EXPECT_TRUE(set(12, {{"ofport", ovsdb::set({})}}).plugs.empty());
  EXPECT_EQ(set(12, {{"ofport", -1}}).plugs, (PlugEvents{{guest, std::nullopt}}));
}

TEST_F(HostDatabase, OfTwoInterfacesForOnePortTheOtherTakesOver) {
  add_guest(10, 5, guest.to_string());
  EXPECT_EQ(add_guest(11, 6, guest.to_string()), (PlugEvents{{guest, OfPort{6}}}));
  EXPECT_EQ(toggle_on_bridge(11).plugs, (PlugEvents{{guest, OfPort{5}}}));
  EXPECT_EQ(toggle_on_bridge(10).plugs, (PlugEvents{{guest, std::nullopt}}));
}

TEST_F(HostDatabase, AGuestTouchesOnlyItself) {
  for (uint8_t i = 10; i < 20; ++i) add_guest(i, i, Uuid::random().to_string());
  EXPECT_EQ(touched.interfaces.size(), 1U);
  EXPECT_FALSE(touched.setup);
}

TEST_F(HostDatabase, BfdIsSilentUntilItHasBeenUpOrWaitingEnds) {
  const auto state = [](const char* text) {
    return json::object{{"bfd_status", ovsdb::map({{"state", text}})}};
  };
  add_port(
      10, "weft-bc0000202", true,
      {{"options", ovsdb::map({{"remote_ip", "192.0.2.2"}})}, {"bfd", ovsdb::map({{"enable", "true"}})}});
  EXPECT_TRUE(set(10, state("down")).bfd.empty());
  EXPECT_EQ(Attachments(attachments).end_waiting().bfd, (BfdEvents{{peer, false}}));
  EXPECT_EQ(set(10, state("up")).bfd, (BfdEvents{{peer, true}}));
  EXPECT_FALSE(touched.setup);
  EXPECT_EQ(set(10, state("down")).bfd, (BfdEvents{{peer, false}}));
  EXPECT_TRUE(set(10, state("init")).bfd.empty());
  EXPECT_EQ(attachments.sessions(), (std::map<Ipv4, bool>{{peer, false}}));
  EXPECT_EQ(toggle_on_bridge(10).bfd, (BfdEvents{{peer, std::nullopt}}));
}

TEST_F(HostDatabase, ANewBfdPortTakesAFreeNumber) {
  add_port(10, "weft-bc0000203", true, {{"ofport_request", 32768}});
  const std::string planned = operations({.setup = {{peer, {peer, Ipv4::parse("192.0.2.3").value()}}}});
  EXPECT_THAT(planned, testing::ContainsRegex(R"("192.0.2.2"]]],"ofport_request":32769)"));
  EXPECT_THAT(planned, testing::ContainsRegex(R"("192.0.2.3"]]],"ofport_request":32768)"));
}

TEST_F(HostDatabase, TheLimitOfZonesIsSetUntilItIsRight) {
  stage("Datapath", 3, {});
  stage("Open_vSwitch", 1,
        {{"datapaths", json::array{"map", json::array(1, json::array{"system", ovsdb::uuid(row_id(3))})}}});
  commit();
  EXPECT_THAT(operations({}), Not(HasSubstr("ct_zone_default_limit")));
  EXPECT_THAT(operations({.zone_limit = 500}), HasSubstr(R"("ct_zone_default_limit":500)"));
  stage("Datapath", 3, {{"ct_zone_default_limit", 500}});
  commit();
  EXPECT_THAT(operations({.zone_limit = 500}), Not(HasSubstr("ct_zone_default_limit")));
}

TEST_F(HostDatabase, OnlyOwnTunnelsAreRemovedAndOnlyOnceTheHostIsDerived) {
  add_port(10, "weft-gre", true, {{"type", "gre"}});
  add_port(11, "weft-vxlan", false, {{"type", "vxlan"}});
  EXPECT_THAT(operations({}), Not(HasSubstr(row_id(110).to_string())));
  EXPECT_THAT(operations({.setup = model::HostSetup{}}), HasSubstr(row_id(110).to_string()));
  EXPECT_THAT(operations({.setup = model::HostSetup{}}), Not(HasSubstr(row_id(111).to_string())));
  EXPECT_THAT(plan_setup(database, {.setup = {{peer}}}).problems, Contains(HasSubstr("in the way")));
}

TEST_F(HostDatabase, AnotherControllerIsReportedAndOurOldOneIsReplaced) {
  stage("Controller", 3, {{"target", "tcp:192.0.2.8:6653"}});
  stage("Controller", 4,
        {{"target", "tcp:192.0.2.9:6653"}, {"external_ids", ovsdb::map({{std::string(owner_key), "true"}})}});
  stage("Bridge", 2, {{"controller", ovsdb::set({ovsdb::uuid(row_id(3)), ovsdb::uuid(row_id(4))})}});
  commit();
  const Desired wishes{.controllers = {{IpAddress::parse("2001:db8::1").value(), 6653}}};
  EXPECT_THAT(operations(wishes), HasSubstr("tcp:[2001:db8::1]:6653"));
  EXPECT_THAT(operations(wishes), HasSubstr(row_id(4).to_string()));
  EXPECT_THAT(operations(wishes), Not(HasSubstr(row_id(3).to_string())));
  EXPECT_THAT(plan_setup(database, wishes).problems, testing::ElementsAre(HasSubstr("192.0.2.8")));
}

TEST_F(HostDatabase, AHostWithoutNamesGoesByItsId) {
  const Bridge& bridge = *database.integration_bridge();
  EXPECT_EQ(host_id(bridge), HostId{0xab});
  EXPECT_THAT(describe_host(database, bridge, HostId{0xab}).names, testing::ElementsAre("171"));
}

}  // namespace
}  // namespace weft::south::vswitch
