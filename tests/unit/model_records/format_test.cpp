// Format 1 of the store, as it is written. A change that fails here cannot read what users have stored, or
// gives their objects other ids. The names of allocations are in derive/stored_names_test.cpp.
#include <gmock/gmock.h>

#include "model/made_ids.hpp"
#include "model/snapshot.hpp"
#include "model/state.hpp"

namespace weft::model {
namespace {

const std::string some_id = "36b1cdb1-17d3-4280-b84c-f3a3ed2c061f";

TEST(Format, NamesItsKindsAndDoors) {
  std::string names;
  for (uint8_t kind = 0; Kind{kind} <= Kind::allocation; ++kind)
    names.append(name_of(Kind{kind})).append(" ");
  for (uint8_t author = 0; Author{author} <= Author::site_file; ++author)
    names.append(name_of(Author{author})).append(" ");
  EXPECT_THAT(split(names, ' '),
              testing::IsSupersetOf(
                  split("network subnet port router floating-ip security-group security-rule vpn l2-gateway "
                        "l2-connection bgp-router bgp-neighbor bgp-vrf bgp-network multipath max-paths "
                        "tunnel-endpoint transport-zone drained-host network-association router-association "
                        "remark host plug learnt vtep vtep-mac allocation weft neutron restconf site-file",
                        ' ')));
}

TEST(Format, WritesEachObservationOnceAndAsItWasRead) {
  const std::vector<Record> stored{
      {Kind::host, "7",
       R"({"names":["hv1"],"transport_zone":"zone","answers_nd":true,)"
       R"("provider_ports":[{"network":"public","ofport":9}],"tep":"192.0.2.1"})"},
      {Kind::plug, "7 " + some_id, R"({"ofport":5,"serial":3})"},
      {Kind::learnt, some_id + " fe80::1",
       R"({"mac":"02:00:00:00:00:01","plug_serial":3,"created":1700000000,"port":")" + some_id + "\"}"},
      {Kind::vtep, "top of rack", R"({"ha_id":"pair","ports":["eth1"],"tep":"192.0.2.40"})"},
      {Kind::vtep_mac, some_id + " 02:00:00:00:00:02 top of rack", R"({"serial":4,"address":"10.0.0.9"})"},
      {Kind::allocation, "label IPv4 of vpn " + some_id, "100007"},
      {Kind::allocation, "label #next", "100008"}};
  State state;
  for (const Record& record : stored) ASSERT_TRUE(apply(state, record)) << record.key;
  EXPECT_EQ(all_records(state, {}), stored);
}

TEST(Format, MakesTheSameIdsAndMacs) {
  EXPECT_EQ(uuid_from(std::string("seed")).to_string(), "2c3dd696-a354-84bb-ab1e-2df3545422c7");
  EXPECT_EQ(uuid_from(std::tuple(std::string_view("port"), std::string_view("web"), 1U)).to_string(),
            "e764a781-54ed-86e7-bd73-d861f491cc87");
  EXPECT_EQ(mac_for(Uuid::parse(some_id).value()).to_string(), "fa:66:17:49:83:36");
}

}  // namespace
}  // namespace weft::model
