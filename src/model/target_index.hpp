// Received L3 routes by route target and prefix: what a VRF imports is the union of its targets' parts.
//
// It is a table, but shows only the targets that some rule wants. So a VRF that no host needs costs its
// routes a few bytes each and no unit, and bringing it to a host costs that VRF's size, not the RIB's.
#pragma once

#include <map>

#include "engine/table.hpp"
#include "wire/bgp/route.hpp"

namespace weft::model {

/// The routes that carry one target. A route is listed once for each peer that gives it the target.
class TargetRoutes {
 public:
  void for_each_prefix(const auto& visit) const {
    for (const auto& [prefix, source] : first_) visit(prefix);
  }
  std::vector<bgp::RouteKey> keys_of(const Prefix& prefix) const;

 private:
  friend class TargetIndex;

  /// A RouteKey without its prefix.
  struct Source {
    bgp::RouteType type{};
    Rd rd;
    Mac mac;
    std::array<uint8_t, 4> ethernet_tag{};
    bool operator==(const Source&) const = default;
  };
  static Source source_of(const bgp::RouteKey& key) { return {key.type, key.rd, key.mac, key.ethernet_tag}; }
  void add(const bgp::RouteKey& key);
  void remove(const bgp::RouteKey& key);

  HashMap<Prefix, Source> first_;
  HashMap<Prefix, std::vector<Source>> others_;
};

class TargetIndex : public engine::Table<std::pair<Rt, Prefix>>, engine::RowOwner {
 public:
  using Table::Table;

  /// For rules: shows the target's routes for as long as the unit asks.
  void want(const Rt& target);
  const TargetRoutes* peek(const Key& key) const;
  /// These two also show the targets that no rule wants.
  std::vector<bgp::RouteKey> keys_of(const Key& key) const;
  /// Not for rules. Null if there are none.
  const TargetRoutes* routes_with(const Rt& target) const;

  // For the RIB, once for each path. Routes that name no prefix to forward to are ignored.
  void add(const bgp::RouteKey& key, const bgp::Forwarding& forwarding);
  void remove(const bgp::RouteKey& key, const bgp::Forwarding& forwarding);

 private:
  struct Part : engine::Row {
    Rt target;
    TargetRoutes routes;
  };

  Part& part_for(const Rt& target);
  void abandon(engine::Row& row) override;
  void wake(const Part& part);
  void drop_if_unused(const Part& part);

  std::map<Rt, Part> parts_;
};

}  // namespace weft::model
