#include "site/forecast.hpp"

#include <set>

#include "net/derivation.hpp"
#include "net/publisher.hpp"
#include "site/cut_off.hpp"

namespace weft::site {
namespace {

constexpr size_t entries_per_step = 500;
constexpr size_t units_per_step = 4000;

json::object route_shown(const bgp::RouteKey& key, std::string_view action, const bgp::Advertisement& route) {
  json::object shown{{"action", action},
                     {"vpn", nullptr},
                     {"family", name_of(key.family())},
                     {"next_hop", route.forwarding.next_hop.to_string()}};
  const bool of_mac = key.type == bgp::RouteType::evpn_mac;
  if (key.type != bgp::RouteType::unicast) shown["rd"] = key.rd.to_string();
  if (of_mac) shown["mac"] = key.mac.to_string();
  if (key.type == bgp::RouteType::evpn_multicast) {
    shown["flood"] = key.prefix.address().to_string();
  } else if (!of_mac || key.prefix.length() > 0) {
    shown["prefix"] = key.prefix.to_string();
  }
  return shown;
}

/// An entry that only moves between scopes is in both lists, and is no change.
std::pair<size_t, size_t> added_and_removed(const net::Publisher::Delta& delta, of::Entry::Kind kind) {
  HashMap<uint64_t, int> balance;
  for (const of::Entry* entry : delta.added) balance[entry->id] += entry->kind == kind ? 1 : 0;
  for (const of::Entry* entry : delta.removed) balance[entry->id] -= entry->kind == kind ? 1 : 0;
  return {std::ranges::count_if(balance, [](const auto& each) { return each.second > 0; }),
          std::ranges::count_if(balance, [](const auto& each) { return each.second < 0; })};
}

}  // namespace

class Forecast::Copy {
 public:
  Copy(const net::Derivation& live, Edit edit)
      : edit_(std::move(edit)),
        insertions_(live.state.copy_to(state_)),
        derivation_(state_, live.options),
        publisher_(derivation_.outputs) {
    HashMap<const bgp::Forwarding*, size_t> places;
    for (const auto& [key, paths] : live.state.rib) {
      for (const model::Path& path : paths) {
        const auto [place, added] = places.try_emplace(&path.forwarding(), attributes_.size());
        if (added) attributes_.push_back({path.forwarding(), path.rank(), path.tie_break()});
        routes_.emplace_back(place->second, bgp::Route{key, path.labels});
      }
    }
  }

  std::optional<Result<json::object>> step() {
    if (!load() || !settle()) return std::nullopt;
    if (std::exchange(changed_, true)) return outcome();
    for (const HostId host : publisher_.publish()) publisher_.drop_backlog(host);
    derivation_.outputs.advertisements.publish([](const auto&) {});
    conflicts_ = derivation_.conflicts();
    problems_ = problems();
    working_.emplace(derivation_);
    note_vpn_names();
    for (const model::Change& change : edit_.changes) change.toggle(state_);
    return std::nullopt;
  }

 private:
  bool load() {
    for (size_t i = 0; i < entries_per_step && !insertions_.empty(); ++i, insertions_.pop_back())
      insertions_.back()();
    for (size_t i = 0; i < units_per_step && !routes_.empty(); ++i, routes_.pop_back())
      state_.rib.announce(attributes_[routes_.back().first], {&routes_.back().second, 1});
    return insertions_.empty() && routes_.empty();
  }

  bool settle() {
    if (!state_.engine.run(units_per_step)) return false;
    for (const auto& [name, allocations] : state_.allocations()) allocations->collect();
    return state_.engine.run(0);
  }

  std::set<std::string> problems() const {
    std::set<std::string> all;
    for (const auto* table : {&derivation_.problems.waiting, &derivation_.problems.warnings}) {
      for (const auto& [about, reasons] : *table) {
        for (const net::Reason& reason : reasons)
          all.insert(fmt::format("{} {}: {}", about.kind, about.id, reason.text));
      }
    }
    return all;
  }

  void note_vpn_names() {
    for (const auto& [id, active] : derivation_.l3vpn.vpns) {
      const std::string& name = state_.vpns.peek(id)->name;
      for (const Rd& rd : active.front().rds) vpn_names_[rd] = name.empty() ? id.to_string() : name;
    }
  }

  json::array routes() {
    std::map<bgp::RouteKey, json::object> sorted;
    const auto old_names = vpn_names_;
    note_vpn_names();
    derivation_.outputs.advertisements.publish([&](const auto& changes) {
      // Removals come first, so a key that is here already is being replaced.
      for (const auto& [key, route, added] : changes) {
        json::object& shown = sorted[*key];
        shown = route_shown(*key, !added ? "withdraw" : (shown.empty() ? "announce" : "update"), *route);
        const auto& names = added ? vpn_names_ : old_names;
        if (const auto name = names.find(key->rd); name != names.end()) shown["vpn"] = name->second;
      }
    });
    json::array all;
    for (auto& [key, shown] : sorted) all.push_back(std::move(shown));
    return all;
  }

  json::array hosts() {
    std::multimap<std::string, json::object> sorted;
    const auto count = [&](HostId id, const net::Publisher::Delta& delta) {
      const auto [flows_added, flows_removed] = added_and_removed(delta, of::Entry::Kind::flow);
      const auto [groups_added, groups_removed] = added_and_removed(delta, of::Entry::Kind::group);
      if (flows_added + flows_removed + groups_added + groups_removed == 0) return;
      sorted.emplace(state_.hosts.peek(id)->names.front(), json::object{{"id", id.to_string()},
                                                                        {"flows_added", flows_added},
                                                                        {"flows_removed", flows_removed},
                                                                        {"groups_added", groups_added},
                                                                        {"groups_removed", groups_removed}});
    };
    for (const HostId host : publisher_.publish())
      publisher_.send_backlog(host, [&](const auto& delta) { count(host, delta); });
    json::array all;
    for (auto& [name, shown] : sorted) {
      shown["name"] = name;
      all.push_back(std::move(shown));
    }
    return all;
  }

  Result<json::object> outcome() {
    if (const auto clear = edit_.refuse(model::new_conflicts(conflicts_, derivation_.conflicts())); !clear)
      return std::unexpected(clear.error());
    json::object answer = std::move(edit_.summary);
    answer["routes"] = routes();
    answer["hosts"] = hosts();
    answer["cut_off"] = working_ ? working_->cut_off(derivation_) : json::array();
    json::array fresh;
    for (const std::string& message : problems()) {
      if (!problems_.contains(message)) fresh.emplace_back(edit_.explain(message));
    }
    answer["problems"] = std::move(fresh);
    return answer;
  }

  Edit edit_;
  std::vector<model::PathAttributes> attributes_;
  /// Each with the place of its attributes.
  std::vector<std::pair<size_t, bgp::Route>> routes_;
  model::State state_;
  model::Insertions insertions_;
  net::Derivation derivation_;
  net::Publisher publisher_;
  /// The copy has caught up with the present, and has been given the edit.
  bool changed_ = false;
  std::vector<model::Conflict> conflicts_;
  std::set<std::string> problems_;
  std::optional<WorkingPorts> working_;
  HashMap<Rd, std::string> vpn_names_;
};

Forecast::Forecast(const net::Derivation& live, Edit edit)
    : copy_(std::make_unique<Copy>(live, std::move(edit))) {}

Forecast::~Forecast() = default;

std::optional<Result<json::object>> Forecast::step() { return copy_->step(); }

}  // namespace weft::site
