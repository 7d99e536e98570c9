// The parts of the cluster's store that need no etcd. tests/system/test_cluster_store.py has the rest.
#include <gtest/gtest.h>

#include "model/snapshot.hpp"
#include "store/archive.hpp"
#include "store/etcd/committer.hpp"

namespace weft::store {
namespace {

using model::Kind;
using model::Record;

TEST(EtcdUrl, TakesServersAndAPrefix) {
  const auto options = EtcdOptions::parse("etcd://one,192.0.2.1:12379,[2001:db8::1],[::1]:1/dc/1").value();
  std::string servers;
  for (const auto& [host, port] : options.servers) servers += fmt::format("{} {};", host, port);
  EXPECT_EQ(servers, "one 2379;192.0.2.1 12379;2001:db8::1 2379;::1 1;");
  EXPECT_EQ(options.prefix, "/dc/1/");
  EXPECT_EQ(EtcdOptions::parse("etcd://one/").value().prefix, "/weft/");
  for (const char* bad : {"", "etcd://", "http://one", "etcd://one:", "etcd://one:65536",
                          "etcd://2001:db8::1", "etcd://user:secret@one"}) {
    const auto refused = EtcdOptions::parse(bad);
    ASSERT_FALSE(refused) << bad;
    EXPECT_FALSE(refused.error().message.contains("secret"));
  }
}

TEST(Archive, KeepsAnyBytesAndRefusesAnyDamage) {
  const std::vector<Record> records{{Kind::bgp_router, "", "{}", model::Author::restconf},
                                    {Kind::host, "a/b \n", "not \xff UTF-8\n\""},
                                    {Kind::port, "erased"}};
  const std::string text = write_archive(records);
  EXPECT_EQ(read_archive(text).value(), records);
  EXPECT_TRUE(read_archive(write_archive({})).value().empty());
  for (size_t at = 0; at < text.size(); ++at) {
    std::string damaged = text;
    ++damaged[at];
    EXPECT_FALSE(read_archive(damaged)) << at;
    EXPECT_FALSE(read_archive(text.substr(0, at))) << at;
  }
}

TEST(Batches, KeepTheLastWordOnEachKey) {
  const Record first{Kind::port, "1", "first"};
  const Record other{Kind::network, "1", "other"};
  const Record erasure{Kind::port, "1"};
  EXPECT_EQ(etcd::without_repeats({first, other, erasure}), (std::vector{other, erasure}));

  const Record changed{Kind::port, "1", "changed"};
  EXPECT_EQ(model::changes_between(std::vector{first, other}, {other}), std::vector{erasure});
  EXPECT_EQ(model::changes_between(std::vector{first}, {changed, other}), (std::vector{changed, other}));
}

}  // namespace
}  // namespace weft::store
