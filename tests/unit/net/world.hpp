// A derivation with stand-ins for the store and the switches.
#pragma once

#include <gtest/gtest.h>

#include <map>
#include <set>

#include "net/derivation.hpp"
#include "net/publisher.hpp"
#include "wire/openflow/flow.hpp"

namespace weft::net {

inline Uuid uuid_of(unsigned number) {
  Uuid id;
  id.bytes[14] = static_cast<uint8_t>(number >> 8);
  id.bytes[15] = static_cast<uint8_t>(number);
  return id;
}
inline Mac mac_of(unsigned number) {
  return {{0xfa, 0x16, 0x3e, 0, static_cast<uint8_t>(number >> 8), static_cast<uint8_t>(number)}};
}
inline IpAddress ip_of(std::string_view text) { return IpAddress::parse(text).value(); }
inline Prefix prefix_of(std::string_view text) { return Prefix::parse(text).value(); }
inline Rd rd_of(unsigned number) { return Rd::parse(fmt::format("100:{}", number)).value(); }
inline Rt rt_of(unsigned number) { return Rt::parse(fmt::format("100:{}", number)).value(); }
inline Ipv4 tep_of(unsigned number) { return {{192, 0, 2, static_cast<uint8_t>(number)}}; }

class World {
 public:
  using Stored = std::map<std::pair<std::string, std::string>, uint64_t>;
  /// By identity, as a switch holds them.
  using Tables = std::map<uint64_t, of::Entry>;

  explicit World(const Options& options = {}, const Stored& restored = {})
      : derivation(state, options), stored(restored), publisher_(derivation.outputs) {
    for (const auto& [name, allocations] : state.allocations()) {
      for (const auto& [key, value] : restored) {
        if (key.first == name) allocations->restore(key.second, value);
      }
    }
  }

  /// Derives and publishes, and fails the test if a switch would get a change that makes no sense.
  /// The `slow` host is sent nothing this time.
  void settle(std::optional<HostId> slow = std::nullopt) {
    state.engine.run();
    for (const auto& [name, allocations] : state.allocations()) {
      allocations->collect();
      for (const auto& [key, value] : allocations->take_changes()) {
        stored.erase({std::string(name), key});
        if (value) stored[{std::string(name), key}] = *value;
      }
    }
    for (const HostId host : publisher_.publish()) newly_behind_.insert(host);
    std::erase_if(newly_behind_, [&](HostId host) {
      if (host != slow)
        publisher_.send_backlog(host, [&](const Publisher::Delta& delta) { apply(host, delta); });
      return host != slow;
    });
    for_each_other_output([](auto& output) { output.publish([](const auto&) {}); });
  }

  /// A hash of each row of every output that does not go to a switch's tables.
  std::multiset<uint64_t> other_outputs() {
    std::multiset<uint64_t> rows;
    for_each_other_output([&](const auto& output) {
      output.for_each([&](const auto& key, const auto& value) { rows.insert(hash_of(value, hash_of(key))); });
    });
    return rows;
  }

  std::map<RouteKey, Route> fib() const {
    std::map<RouteKey, Route> routes;
    for (const auto& [key, route] : derivation.routing.fib) routes.emplace(key, route.front());
    return routes;
  }

  std::map<bgp::RouteKey, bgp::Advertisement> advertised() const {
    std::map<bgp::RouteKey, bgp::Advertisement> routes;
    derivation.outputs.advertisements.for_each([&](const auto& key, const auto& advertisement) {
      EXPECT_TRUE(routes.emplace(key, advertisement).second)
          << "two advertisements of " << key.prefix.to_string();
    });
    return routes;
  }

  std::set<std::string> problems() const {
    std::set<std::string> all;
    const Derivation& derived = derivation;
    for (const auto* table :
         {&derived.problems.conflicts, &derived.problems.waiting, &derived.problems.warnings}) {
      for (const auto& [about, reasons] : *table) {
        for (const Reason& reason : reasons)
          all.insert(fmt::format("{} {}: {}", about.kind, about.id, reason.text));
      }
    }
    return all;
  }

  model::State state;
  Derivation derivation;
  Stored stored;
  std::map<HostId, Tables> switches;
  size_t entries_sent = 0;

 private:
  void for_each_other_output(const auto& visit) {
    visit(derivation.outputs.setups);
    visit(derivation.outputs.advertisements);
    visit(derivation.outputs.services);
    visit(derivation.l2gw.logical_switches);
    visit(derivation.l2gw.device_macs);
    visit(derivation.evpn.contested_macs);
  }

  static std::string describe(const of::Entry& entry) {
    return entry.kind == of::Entry::Kind::flow ? fmt::format("a flow of table {}", entry.table)
                                               : "a group or meter";
  }

  void apply(HostId host, const Publisher::Delta& delta) {
    Tables& tables = switches[host];
    for (const of::Entry* entry : delta.removed) {
      const auto found = std::ranges::find_if(tables, [&](const auto& held) {
        return held.second.kind == entry->kind && held.second.id == entry->id;
      });
      ASSERT_TRUE(found != tables.end()) << "an entry is removed that was never added";
      tables.erase(found);
    }
    for (const of::Entry* entry : delta.added) {
      ASSERT_TRUE(tables.emplace(of::identity(*entry), *entry).second)
          << describe(*entry) << " overwrites another";
    }
    entries_sent += delta.removed.size() + delta.added.size();
    if (tables.empty()) switches.erase(host);
  }

  Publisher publisher_;
  std::set<HostId> newly_behind_;
};

}  // namespace weft::net
