#include "model/state.hpp"

namespace weft::model {

// Here, so that the code which copies each table is compiled once.
State::State() = default;

Insertions State::copy_to(State& twin) {
  Insertions later;
  for (size_t i = 0; i < engine.inputs.size(); ++i)
    engine.inputs[i].copy(*engine.inputs[i].table, *twin.engine.inputs[i].table, later);
  const auto ours = allocations();
  const auto theirs = twin.allocations();
  for (size_t i = 0; i < ours.size(); ++i) {
    for (auto& choice : ours[i].second->all()) {
      later.emplace_back(
          [to = theirs[i].second, kept = std::move(choice)] { to->restore(kept.key, kept.value); });
    }
  }
  return later;
}

}  // namespace weft::model
