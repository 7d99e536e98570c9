#include "respond/learner.hpp"

#include "base/log.hpp"
#include "net/rules.hpp"
#include "wire/packet/nd.hpp"

namespace weft::respond {
namespace {

constexpr unsigned most_unanswered = 2;
constexpr std::chrono::seconds write_gap{1};
constexpr std::chrono::minutes warning_gap{1};
/// Much hangs on an upstream router's MAC, so a silent change must be found soon.
constexpr std::chrono::seconds needed_check_interval{15};

struct Heard {
  IpAddress address;
  Mac mac;
};

/// Nothing unless the packet names both, which a probe for duplicates does not.
std::optional<Heard> heard_in(const Punted& punted) {
  if (const auto arp = packet::parse_arp(punted.ethernet)) return Heard{arp->sender, arp->sender_mac};
  const auto nd = punted.ip ? packet::parse_nd(*punted.ip) : std::nullopt;
  if (!nd || !nd->mac) return std::nullopt;
  return Heard{nd->type == packet::NdType::neighbor_advertisement ? nd->target : punted.ip->source, *nd->mac};
}

bool same_owner(const model::LearntAddress& a, const model::LearntAddress& b) {
  return a.mac == b.mac && a.port == b.port && a.plug_serial == b.plug_serial;
}

/// Not the subnet's own address, nor its broadcast. The smallest subnets have neither (RFC 3021, RFC 6164).
bool is_host_in(const Prefix& cidr, const IpAddress& address) {
  if (!cidr.contains(address)) return false;
  if (cidr.length() + 1 >= address_bits(cidr.family())) return true;
  const bool broadcast = address.is_v4() && (ByteReader(address.bytes()).u32() |
                                             ByteReader(cidr.mask().bytes()).u32()) == UINT32_MAX;
  return address != cidr.address() && !broadcast;
}

}  // namespace

Learner::Learner(const Context& context, Prober& prober) : context_(context), prober_(prober) {
  for (const auto& [key, value] : context.state.learnt) changes_->addresses.insert(key);
  const std::weak_ptr weak = changes_;
  context.state.learnt.watch([weak](const AddressKey& key) {
    if (const auto changes = weak.lock()) changes->addresses.insert(key);
  });
  context.derived.evpn.moved_addresses.watch([weak](const AddressKey& key) {
    if (const auto changes = weak.lock()) changes->addresses.insert(key);
  });
  context.derived.switching.bindings.watch([weak, this](const Uuid& port) {
    if (const auto changes = weak.lock(); changes && by_port_.contains(port)) changes->ports.insert(port);
  });
}

void Learner::hear(const Punted& punted, Time now) {
  const std::optional<Heard> heard = heard_in(punted);
  const Uuid* network = context_.derived.switching.named.find(punted.id(net::reg::network));
  if (!heard || network == nullptr || heard->mac.is_zero() || heard->mac.is_multicast()) return;
  const AddressKey key{*network, heard->address};

  if (const Uuid* port = context_.port_of(punted)) {
    const net::Binding* binding = context_.derived.switching.bindings.find(*port);
    if (binding != nullptr && binding->network == *network)
      claim(key, {heard->mac, *port, binding->plug_serial}, now);
    return;
  }
  // A wire is full of strangers, so only those that were asked for count.
  const auto known = entries_.find(key);
  const bool wanted = known != entries_.end() || prober_.was_asked(key);
  if (!punted.has(net::flag::from_external) && !(punted.has(net::flag::from_provider) && wanted)) return;
  // What a guest says on a provider network reaches the other hosts by the wire.
  if (known != entries_.end() && known->second.value.port && known->second.value.mac == heard->mac) return;
  const net::MacEntry* owner = context_.derived.switching.macs.find({*network, heard->mac});
  if (owner == nullptr || !owner->at.on_host()) claim(key, {heard->mac}, now);
}

void Learner::tick(Time now) {
  for (const AddressKey& key : std::exchange(changes_->addresses, {})) follow_state(key, now);
  for (const Uuid& port : std::exchange(changes_->ports, {})) check_plugs(port, now);
  writes_.run(now, [&](const AddressKey& key) { write(key, now); });
  checks_.run(now, [&](const AddressKey& key) { check(key, now); });
}

void Learner::claim(const AddressKey& key, const model::LearntAddress& value, Time now) {
  if (!is_admissible(key, value)) return;
  if (!has_room(key, value)) {
    if (now < next_warning_) return;
    next_warning_ = now + warning_gap;
    log::warning("not learning {} from {}: the limits are {} addresses behind a port and {} on network {}",
                 key.second, value.mac, most_learnt_per_port, most_learnt_per_network, key.first);
    return;
  }
  const auto known = entries_.find(key);
  const model::LearntAddress* stored = context_.state.learnt.find(key);
  const bool is_news = known == entries_.end() || !same_owner(known->second.value, value) ||
                       stored == nullptr || !same_owner(*stored, value);
  Entry& entry = put(key, value);
  entry.unanswered = 0;
  checks_.set(key, now + check_interval(key));
  if (!is_news) return;
  if (now < entry.next_write) {
    writes_.set(key, entry.next_write);
  } else {
    write(key, now);
  }
}

bool Learner::is_admissible(const AddressKey& key, const model::LearntAddress& value) const {
  using Origin = net::AddressClaim::Origin;
  const auto& [network, address] = key;
  const net::Derivation& derived = context_.derived;
  const net::Segment* segment = derived.switching.segments.find(network);
  const net::MacEntry* owner = derived.switching.macs.find({network, value.mac});
  if (segment == nullptr || (owner != nullptr && owner->origin == net::MacEntry::Origin::router))
    return false;

  const model::Port* port = value.port ? context_.state.ports.find(*value.port) : nullptr;
  if (value.port && port == nullptr) return false;
  const bool permitted = port == nullptr || net::may_hold(context_.state, *port, address);
  for (const net::AddressClaim& other : derived.switching.address_claims.all(key)) {
    if (other.origin == Origin::reserved || other.origin == Origin::bound_port) return false;
    if (other.origin == Origin::unbound_port && !permitted) return false;
  }
  // A guest must not pose as a neighbour on the wire that routes depend on.
  if (prober_.is_needed(key) && segment->is_provider())
    return segment->external && port != nullptr ? port->has_pair_for(address) : permitted;
  if (address.is_link_local() || address.is_unspecified()) return false;

  bool learns = false;
  for (const net::Membership& member : derived.routing.network_memberships.all(network)) {
    if (member.address == address) return false;
    if (!is_host_in(member.cidr, address) || !derived.routing.learning_subnets.contains(member.subnet))
      continue;
    // Behind a plain router, an address must also be one that the user allowed.
    learns = learns || permitted || member.vpn || member.role == net::Membership::Role::external;
  }
  return learns;
}

bool Learner::has_room(const AddressKey& key, const model::LearntAddress& value) const {
  if (prober_.is_needed(key)) return true;
  const auto on_network = per_network_.find(key.first);
  if (!entries_.contains(key) && on_network != per_network_.end() &&
      on_network->second >= most_learnt_per_network) {
    return false;
  }
  const auto on_port = value.port ? by_port_.find(*value.port) : by_port_.end();
  return on_port == by_port_.end() || on_port->second.size() < most_learnt_per_port ||
         on_port->second.contains(key);
}

const net::Binding* Learner::plug_of(const model::LearntAddress& value) const {
  const net::Binding* binding = value.port ? context_.derived.switching.bindings.find(*value.port) : nullptr;
  return binding != nullptr && binding->plug_serial == value.plug_serial ? binding : nullptr;
}

Duration Learner::check_interval(const AddressKey& key) const {
  const std::chrono::seconds usual = context_.derived.options.probe_interval;
  return prober_.is_needed(key) ? std::min(usual, needed_check_interval) : usual;
}

Learner::Entry& Learner::put(const AddressKey& key, const model::LearntAddress& value) {
  const auto [place, added] = entries_.try_emplace(key);
  Entry& entry = place->second;
  if (added) ++per_network_[key.first];
  if (entry.value.port != value.port) {
    unlist(key, entry.value.port);
    if (value.port) by_port_[*value.port].insert(key);
  }
  entry.value = value;
  return entry;
}

void Learner::unlist(const AddressKey& key, const std::optional<Uuid>& port) {
  if (!port) return;
  HashSet<AddressKey>& keys = by_port_.at(*port);
  keys.erase(key);
  if (keys.empty()) by_port_.erase(*port);
}

void Learner::drop(const AddressKey& key, Time now) {
  prober_.lost(key, now);
  const auto found = entries_.find(key);
  if (found == entries_.end()) return;
  unlist(key, found->second.value.port);
  if (--per_network_.at(key.first) == 0) per_network_.erase(key.first);
  entries_.erase(found);
  writes_.cancel(key);
  checks_.cancel(key);
}

void Learner::write(const AddressKey& key, Time now) {
  Entry& entry = entries_.at(key);
  entry.next_write = now + write_gap;
  writes_.cancel(key);
  context_.effects.learn(key.first, key.second, entry.value);
}

void Learner::forget(const AddressKey& key, Time now) {
  drop(key, now);
  context_.effects.forget(key.first, key.second);
}

void Learner::follow_state(const AddressKey& key, Time now) {
  if (writes_.contains(key)) return;
  const model::LearntAddress* stored = context_.state.learnt.find(key);
  if (stored == nullptr) {
    drop(key, now);
    return;
  }
  // If it comes back, it is then news and outbids the other site.
  if (context_.derived.evpn.moved_addresses.contains(key)) return forget(key, now);
  put(key, *stored);
  if (stored->port) changes_->ports.insert(*stored->port);
  if (!checks_.contains(key)) checks_.set(key, now + spread(check_interval(key), key));
}

void Learner::check_plugs(const Uuid& port, Time now) {
  const auto found = by_port_.find(port);
  if (found == by_port_.end()) return;
  for (const AddressKey& key : std::vector(found->second.begin(), found->second.end())) {
    if (plug_of(entries_.at(key).value) == nullptr) forget(key, now);
  }
}

void Learner::check(const AddressKey& key, Time now) {
  Entry& entry = entries_.at(key);
  const net::Binding* plug = plug_of(entry.value);
  const bool can_check = prober_.can_check(key, plug);
  if ((can_check && entry.unanswered == most_unanswered) || !is_admissible(key, entry.value)) {
    forget(key, now);
    return;
  }
  prober_.check(key, plug, entry.unanswered > 0);
  // Silence means nothing while no answer can reach us.
  entry.unanswered = can_check ? entry.unanswered + 1 : 0;
  checks_.set(key, now + check_interval(key));
}

}  // namespace weft::respond
