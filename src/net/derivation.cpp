#include "net/derivation.hpp"

namespace weft::net {

Derivation::Derivation(model::State& inputs, const Options& chosen) : state(inputs), options(chosen) {
  // The engine puts these in order, by the tables that each group reads and writes.
  for (const auto feature : std::initializer_list<std::span<AddRules* const>>{
           core_groups, l3vpn_groups, evpn_groups, l2gw_groups, gateway_groups, nat_groups, provider_groups,
           security_groups, trunk_groups, guest_services_groups}) {
    for (AddRules* add : feature) add(*this);
  }
  end_of_conflicts_ = groups_.start(problems.conflicts);
  always_.set({}, {});
}

std::vector<model::Conflict> Derivation::conflicts() {
  state.engine.run(engine::Engine::unlimited, end_of_conflicts_);
  std::vector<model::Conflict> all;
  for (const auto& [about, reasons] : problems.conflicts) {
    for (const Reason& reason : reasons) {
      all.push_back({fmt::format("{} {} {} {}", about.kind, about.id, fmt::ptr(reason.code), reason.part),
                     fmt::format("{} {}: {}", about.kind, about.id, reason.text)});
    }
  }
  return all;
}

}  // namespace weft::net
