#include "net/qos/policing.hpp"

namespace weft::net {
namespace {

constexpr Cause no_policy = warning("QoS policy {} does not exist");

/// TCP needs most of a second's worth to reach its rate, as in Neutron's own agent.
uint64_t usual_burst(uint64_t rate) { return rate * 4 / 5; }

}  // namespace

Policing::Policing(Derivation& d, HostId host, const Ref& owner, std::optional<Uuid> own, const Uuid& network)
    : d_(&d), host_(host) {
  if (!own) own = d.state.networks.find(network)->qos_policy;
  if (!own) return;
  policy_ = d.state.qos_policies.find(*own);
  if (policy_ == nullptr) {
    d.report<no_policy>(subject(owner), subject("qos-policy", *own));
  } else if (owner.kind != Kind::port) {
    const auto id = internal_id(d, owner, "meters");
    number_ = id.value_or(InternalId{}).value;
    if (!id) policy_ = nullptr;
  }
}

Policing Policing::of_port(Derivation& d, const Uuid& id, const Binding& binding) {
  const model::Port& port = *d.state.ports.find(id);
  Policing policing(d, binding.at.host, {Kind::port, id}, port.qos_policy, port.network);
  policing.number_ = binding.at.ofport.value;
  // As in Neutron, a network's policy spares the ports of its own agents.
  if (!port.qos_policy && port.role != model::PortRole::guest) policing.policy_ = nullptr;
  return policing;
}

Policing Policing::of_floating_ip(Derivation& d, const Translation& translation) {
  const model::FloatingIp& floating = *d.state.floating_ips.find(translation.id);
  return {d, translation.host.id, {Kind::floating_ip, translation.id}, floating.qos_policy, floating.network};
}

Policing Policing::of_gateway(Derivation& d, const Gateway& gateway) {
  return {d,
          gateway.host.id,
          {Kind::router, gateway.router_id},
          d.state.routers.find(gateway.router_id)->qos_policy,
          gateway.outside.network};
}

Actions Policing::limit(Direction direction) const {
  Actions actions;
  if (policy_ == nullptr) return actions;
  const auto add = [&](of::MeterUnit unit, uint64_t rate, uint64_t burst, uint64_t least_burst) {
    if (rate == 0) return;
    const uint32_t id = qos_meter(number_, direction == Direction::ingress, unit);
    const auto fitted = [](uint64_t value) {
      return static_cast<uint32_t>(std::min<uint64_t>(value, INT32_MAX));
    };
    d_->outputs.entries.emit(
        Scope::of(host_),
        of::meter(id, fitted(rate), fitted(std::max(burst != 0 ? burst : usual_burst(rate), least_burst)),
                  unit));
    actions.meter(id);
  };
  const model::RateLimits& limits = direction == Direction::egress ? policy_->egress : policy_->ingress;
  // A packet that is larger than the burst would never pass.
  constexpr uint64_t jumbo_frame_kbit = 80;
  add(of::MeterUnit::kilobits, limits.kbps, limits.burst_kbit, jumbo_frame_kbit);
  add(of::MeterUnit::packets, uint64_t{limits.kpps} * 1000, uint64_t{limits.burst_kpackets} * 1000, 1);
  return actions;
}

Actions Policing::mark_dscp() const {
  return policy_ != nullptr && policy_->dscp ? Actions{}.set(Field::ip_dscp, *policy_->dscp) : Actions{};
}

}  // namespace weft::net
