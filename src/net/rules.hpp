// How a group of rules is declared, and what the rules of all features share.
#pragma once

#include "net/core/explain.hpp"
#include "net/derivation.hpp"

namespace weft::net {

class Program;

/// Declares one engine::RuleGroup. Any group may report a warning, or that an object is waiting.
class Rules {
 public:
  Rules(Derivation& d, std::string name) : d_(&d), group_(&d.groups_.add(std::move(name))) {
    writes(d.problems.waiting, d.problems.warnings);
  }

  Rules& reads(const auto&... tables) {
    (group_->access.reads.set(tables.number()), ...);
    return *this;
  }
  Rules& writes(auto&... tables) {
    (group_->access.writes.set(tables.number()), ...);
    return *this;
  }

  /// Keeps `rule(d, key, entry)` derived for each entry. A key that is a pair comes as two arguments. The
  /// rule may leave out the entry, or take a relation's first value in place of all.
  template <class T>
  Rules& for_each_in(const T& table, auto rule, typename engine::Rule<T>::Filter filter = nullptr) {
    const auto body = [d = d_, rule](const typename T::Key& key, const auto& entry) {
      if constexpr (requires { key.second; }) {
        call(rule, *d, entry, key.first, key.second);
      } else {
        call(rule, *d, entry, key);
      }
    };
    group_->for_each_in(table, body, filter);
    return *this;
  }
  /// For flows that depend on nothing.
  Rules& on_every_host(void (*add_flows)(const Program& all));

 private:
  static void call(auto rule, Derivation& d, const auto& entry, const auto&... key) {
    if constexpr (requires { rule(d, key..., entry); }) {
      rule(d, key..., entry);
    } else if constexpr (requires { rule(d, key...); }) {
      rule(d, key...);
    } else {
      rule(d, key..., entry.front());
    }
  }

  Derivation* d_;
  engine::RuleGroup* group_;
};

inline void report_missing(Derivation& d, const Subject& about, const Ref& object) {
  d.report<cause::missing>(about, subject(object), kind_name(object.kind));
}

/// When this claim, named by its parts, was first made.
uint64_t seniority(Derivation& d, std::string_view claimant, std::string_view claimed = {});
/// Reports it if none is left. `use` tells apart the ids of one object.
std::optional<InternalId> internal_id(Derivation& d, const Ref& owner, std::string_view use);

/// Whether port security is on. As in Neutron, the ports of its own agents are trusted.
bool is_guarded(const model::State& state, const model::Port& port);
/// Whether the user lets a port have an address that is not its own.
bool may_hold(const model::State& state, const model::Port& port, const IpAddress& address);
/// Gives a role to one of the hosts that map a physical network, or of all hosts for the empty name.
std::optional<Chassis> elect_host(Derivation& d, const std::string& role,
                                  const std::string& physical_network = {});
/// Has `host` keep asking for the MAC of an address on the subnet of `member`.
void keep_resolved(Derivation& d, HostId host, const Membership& member, const IpAddress& address);

/// Offers a path of a VRF's own to that VRF, and to every other that imports one of its targets.
void offer(Derivation& d, InternalId vrf, const Prefix& prefix, Origin origin, const Path& path,
           std::optional<uint32_t> local_pref = {});
/// The same, into any table of candidates.
void offer_into(Relation<RouteKey, Candidate>& table, Derivation& d, InternalId vrf, const Prefix& prefix,
                Origin origin, const Path& path, std::optional<uint32_t> local_pref);
/// Offers a hop to this VRF alone, and not to its peers.
void offer_privately(Derivation& d, InternalId vrf, const Prefix& prefix, Origin origin, const Hop& hop);
/// Null if no interface of the router is on a subnet with the address.
const Membership* interface_towards(Derivation& d, const Uuid& router, const IpAddress& address);
/// The path to `neighbor` for packets that are routed onto the subnet of `member`.
Path path_to(const Derivation& d, const Membership& member, const Neighbor& neighbor);

}  // namespace weft::net
