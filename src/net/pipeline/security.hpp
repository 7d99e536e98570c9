// What port security, connection tracking and security groups share. docs/security-groups.md has the design.
#pragma once

#include "net/pipeline/program.hpp"

namespace weft::net::pipeline {

/// Bits of reg::filter.
namespace filter {
/// The port that is being guarded, whose number is also its conntrack zone.
constexpr uint32_t port = 0xffff;
/// The port has security groups, if only an empty list of them.
constexpr uint32_t grouped = 1U << 16;
constexpr uint32_t stateful = 1U << 17;
/// The way that the packet goes.
constexpr uint32_t to_port = 1U << 18;
/// Ingress rules judge the packet. For a reply that is the opposite of to_port.
constexpr uint32_t ingress = 1U << 19;
/// The connection was committed for this port, and not for an earlier one with its number.
constexpr uint32_t known = 1U << 20;
constexpr uint32_t commit = 1U << 21;
constexpr uint32_t allowed = 1U << 22;

inline Match with(uint32_t set, uint32_t clear = 0) { return Match{}.is(reg::filter, set, set | clear); }
inline Match at(OfPort guarded) { return Match{}.is(reg::filter, guarded, port); }
inline Actions add(uint32_t bits) { return Actions{}.set(reg::filter, bits, bits); }
}  // namespace filter

/// Bits of Field::ip_frag. The first fragment has only `any`.
namespace fragment {
constexpr uint32_t any = 1;
constexpr uint32_t later = 2;
}  // namespace fragment

/// The flows between a port's entry and its groups, which are the same for all ports.
void add_filter_base(const Program& all);
/// Has a port's connections carry its identity. Returns what must be done to a packet before it is tracked.
Actions own_connections(const Program& host, const Uuid& port, OfPort ofport);

/// Declares the rules for groups, their rules and their members.
class SecurityGroups {
 public:
  explicit SecurityGroups(Derivation& d);

  /// Has `groups` judge the packets of a port, and returns the bits of reg::filter that say how.
  uint32_t attach(const Uuid& port, const Location& at, std::span<const Uuid> groups);
  /// Declares the rule that brings groups to hosts. It must follow every rule that calls attach().
  void place();

 private:
  struct Group {
    /// Names it in registers, and is the scope of its rules.
    InternalId id;
    bool stateful = true;
    bool closed = false;
    auto operator<=>(const Group&) const = default;
  };
  /// One way in which rules look for a remote address.
  struct Lookup {
    IpFamily family = IpFamily::v4;
    bool ingress = true;
    bool stateful = true;
    auto operator<=>(const Lookup&) const = default;
  };

  static Match match_remote(const Lookup& lookup, const Prefix& prefix);
  std::optional<InternalId> id_for(const Uuid& group, std::string_view use);
  void add_rule(const Uuid& id, const model::SecurityRule& rule);
  void add_group(const Group& group);
  void add_member(const model::Port& port);

  Derivation& d_;
  Relation<Uuid, Group> groups_{d_.state.engine};
  /// Each list of members that a group's rules refer to. A list is a scope of its own.
  Relation<InternalId, InternalId> remotes_{d_.state.engine};
  /// Each way in which the list of a group's members is used, so that no member has a needless flow.
  Relation<Uuid, std::pair<InternalId, Lookup>> lookups_{d_.state.engine};
  Relation<std::pair<HostId, InternalId>> needed_{d_.state.engine};
};

}  // namespace weft::net::pipeline
