#include "net/derivation.hpp"

#include <set>

#include "net/bridging.hpp"
#include "net/rules.hpp"

namespace weft::net {

Derivation::Derivation(model::State& inputs, const Options& chosen)
    : state(inputs),
      options(chosen),
      facts{state.engine},
      outputs{state.engine},
      bridging(new Bridging{state.engine}),
      always(state.engine) {
  routing::hosts(*this);
  routing::segments(*this);
  routing::vpns(*this);
  routing::evpns(*this);
  routing::ports(*this);
  routing::l2_gateways(*this);
  routing::routers(*this);
  routing::tenant_prefixes(*this);
  routing::memberships(*this);
  end_of_conflicts_ = state.engine.next_rank();
  routing::dual_stack_limits(*this);
  routing::vrfs(*this);
  routing::evpn_imports(*this);
  routing::device_servers(*this);
  routing::mac_mobility(*this);
  routing::addresses(*this);
  routing::evpn_routes(*this);
  routing::evpn_addresses(*this);
  routing::device_rows(*this);
  routing::extra_routes(*this);
  routing::gateways(*this);
  routing::outward_routes(*this);
  pipeline::advertisers(*this);
  pipeline::placement(*this);
  routing::imports(*this);
  routing::fib(*this);

  pipeline::tunnels(*this);
  pipeline::security(*this);
  pipeline::switching(*this);
  pipeline::providers(*this);
  pipeline::answers(*this);
  pipeline::router_advertisements(*this);
  pipeline::punts(*this);
  pipeline::dhcp(*this);
  pipeline::entrances(*this);
  pipeline::routes(*this);
  pipeline::gateways(*this);
  pipeline::nat(*this);
  pipeline::evpn(*this);

  always.set({}, {});
}

Derivation::~Derivation() = default;

std::vector<std::string> Derivation::conflicts() {
  state.engine.run(engine::Engine::unlimited, end_of_conflicts_);
  std::set<std::string> messages;
  for (const auto& [about, texts] : facts.conflicts) {
    for (const std::string& text : texts)
      messages.insert(fmt::format("{} {}: {}", about.kind, about.id, text));
  }
  return {messages.begin(), messages.end()};
}

}  // namespace weft::net
