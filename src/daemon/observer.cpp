#include "daemon/observer.hpp"

#include "base/log.hpp"

namespace weft::daemon {
namespace {

template <class K, class V>
bool set_or_erase(model::Input<K, V>& table, const K& key, std::optional<V> value) {
  return value ? table.set(key, std::move(*value)) : table.erase(key);
}

}  // namespace

Observer::Observer(model::State& state, Journal& journal, Settler& settler, const Role& role)
    : state_(&state), journal_(&journal), settler_(&settler), role_(&role) {}

void Observer::take_over() {
  leading_since_ = settler_->changed();
  plugged_.clear();
  for (const auto& [key, plug] : state_->plugs) {
    plugged_[key.first].insert(key.second);
    last_serial_ = std::max(last_serial_, plug.serial);
  }
  for (const auto& [key, learnt] : state_->learnt) last_serial_ = std::max(last_serial_, learnt.plug_serial);
}

void Observer::see_host(HostId id, const model::Host& host) {
  if (role_->term() && state_->hosts.set(id, host)) journal_->add(model::host_record(*state_, id));
  joined_[id] = settler_->changed();
}

void Observer::set_connected(HostId id, bool connected) {
  const auto entry = connected ? std::optional(model::Only{}) : std::nullopt;
  if (set_or_erase(state_->connected_hosts, id, entry)) settler_->changed();
}

void Observer::set_silent(HostId id, bool silent) {
  const auto entry = silent ? std::optional(model::Only{}) : std::nullopt;
  if (set_or_erase(state_->silent_hosts, id, entry)) settler_->changed();
}

void Observer::replace_plugs(HostId id, const south::Plugs& all) {
  for (const Uuid& port : HashSet<Uuid>(plugged_[id])) {
    if (!all.contains(port)) set_plug(id, port, std::nullopt);
  }
  for (const auto& [port, ofport] : all) set_plug(id, port, ofport);
  joined_[id] = settler_->changed();
}

void Observer::set_plug(HostId id, const Uuid& port, std::optional<OfPort> ofport) {
  if (!role_->term()) return;
  const std::pair key(id, port);
  const model::Plug* known = state_->plugs.peek(key);
  if ((known != nullptr ? std::optional(known->ofport) : std::nullopt) == ofport) return;
  if (ofport) {
    state_->plugs.set(key, {*ofport, ++last_serial_});
    plugged_[id].insert(port);
  } else {
    state_->plugs.erase(key);
    plugged_[id].erase(port);
  }
  log::debug("port {} is {} host {}", port, ofport ? "plugged on" : "unplugged from", id);
  journal_->add(model::plug_record(*state_, key));
  settler_->changed();
}

void Observer::set_bfd(HostId id, Ipv4 peer, std::optional<bool> up) {
  if (!set_or_erase(state_->bfd, {id, peer}, up)) return;
  if (up == false) log::warning("host {} does not hear {} by BFD", id, peer);
  settler_->changed();
}

void Observer::set_learnt(const Uuid& network, const IpAddress& address,
                          std::optional<model::LearntAddress> learnt) {
  const std::pair key(network, address);
  if (!role_->term() || !set_or_erase(state_->learnt, key, learnt)) return;
  journal_->add(model::learnt_record(*state_, key));
  settler_->changed();
}

Result<> Observer::forget_host(HostId id) {
  if (!role_->term()) return fail("a restore is under way, or this member does not lead");
  if (state_->connected_hosts.contains(id)) return fail("host {} is connected; remove its manager first", id);
  replace_plugs(id, {});
  plugged_.erase(id);
  joined_.erase(id);
  state_->hosts.erase(id);
  journal_->add(model::host_record(*state_, id));
  return {};
}

bool Observer::is_derived(HostId id) const {
  const auto found = joined_.find(id);
  return found != joined_.end() && settler_->is_published(std::max(found->second, leading_since_));
}

}  // namespace weft::daemon
