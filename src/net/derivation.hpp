// All rules and their tables: a pure function from State to Facts and Outputs, kept up to date by the engine.
#pragma once

#include "net/facts.hpp"
#include "net/options.hpp"
#include "net/outputs.hpp"

namespace weft::net {

struct Bridging;

class Derivation : engine::Pinned {
 public:
  /// `inputs` must still be empty, and is of no use once this object has gone.
  Derivation(model::State& inputs, const Options& chosen);
  ~Derivation();

  /// Runs just the rules that can find conflicts in intent, and returns each conflict's message.
  std::vector<std::string> conflicts();

  model::State& state;
  const Options options;
  Facts facts;
  Outputs outputs;
  /// The tables of EVPNs and hardware gateways.
  const std::unique_ptr<Bridging> bridging;
  /// Has one entry, for the rules that depend on nothing.
  engine::Input<Only, Only> always;

 private:
  engine::Rank end_of_conflicts_ = 0;
};

}  // namespace weft::net
