// Every feature's tables and rules: a pure function of the State, kept up to date by the engine.
#pragma once

#include "engine/rule_groups.hpp"
#include "model/conflict.hpp"
#include "net/evpn/tables.hpp"
#include "net/gateway/tables.hpp"
#include "net/l2gw/tables.hpp"
#include "net/l3vpn/tables.hpp"
#include "net/nat/tables.hpp"
#include "net/options.hpp"
#include "net/outputs.hpp"
#include "net/provider/tables.hpp"
#include "net/security/tables.hpp"
#include "net/trunks/tables.hpp"

namespace weft::net {

class Derivation : engine::Pinned {
 public:
  /// `inputs` must still be empty, and is of no use once this object has gone.
  Derivation(model::State& inputs, const Options& chosen);

  /// Runs just the rules that can find conflicts in intent.
  std::vector<model::Conflict> conflicts();

  /// For rules: emits a reason. `arguments` fill in the words of the cause.
  template <const Cause& cause>
  void report(const Subject& about, const auto&... arguments) {
    Reason reason{fmt::format(cause.words, arguments...), &cause};
    (reason.take(arguments), ...);
    problems.with(cause.effect).emit(about, std::move(reason));
  }

  model::State& state;
  const Options options;
  Problems problems{state.engine};
  HostTables hosts{state.engine};
  SwitchingTables switching{state.engine};
  RoutingTables routing{state.engine};
  GatewayTables gateway{state.engine};
  NatTables nat{state.engine};
  ProviderTables provider{state.engine};
  L3vpnTables l3vpn{state.engine};
  EvpnTables evpn{state.engine};
  L2gwTables l2gw{state.engine};
  SecurityTables security{state.engine};
  TrunkTables trunks{state.engine};
  GuestServiceTables guest_services{state.engine};
  Outputs outputs{state.engine};

 private:
  friend class Rules;

  /// Has one entry, for the rules that depend on nothing.
  engine::Input<Only, Only> always_{state.engine};
  engine::RuleGroups groups_;
  engine::Rank end_of_conflicts_ = 0;
};

}  // namespace weft::net
