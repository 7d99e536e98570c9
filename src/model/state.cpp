#include "model/state.hpp"

namespace weft::model {

// Here, so that the code which copies each table is compiled once.
State::State() = default;

Insertions State::copy_to(State& twin) {
  Insertions later;
  auto same = twin.engine.inputs.begin();
  for (const auto& input : engine.inputs) input.copy(*input.table, *(same++)->table, later);
  const auto ours = allocations();
  const auto theirs = twin.allocations();
  for (size_t i = 0; i < ours.size(); ++i) {
    engine::Allocations* const to = theirs[i].second;
    for (auto& choice : ours[i].second->all()) {
      later.emplace_back([to, kept = std::move(choice)] { to->restore(kept.key, kept.value); });
    }
  }
  return later;
}

}  // namespace weft::model
