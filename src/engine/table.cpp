#include "engine/table.hpp"

namespace weft::engine {

AnyTable::AnyTable(Engine& engine) : engine_(&engine), seed_(engine.new_table_seed()) {}
AnyTable::~AnyTable() = default;

void AnyTable::add_watcher(Watcher watcher) const { watchers_.push_back(std::move(watcher)); }

void AnyTable::note_read(Topic topic) const {
  if (engine_->deriving()) engine_->note_read(topic);
}

void AnyTable::note_change(const void* key, Topic topic) {
  engine_->note_change(topic);
  for (const Watcher& watcher : watchers_) watcher(key, topic);
}

}  // namespace weft::engine
