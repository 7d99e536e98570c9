#include "engine/table.hpp"

#include <stdexcept>

namespace weft::engine {

AnyTable::AnyTable(Engine& engine)
    : engine_(&engine), number_(engine.new_table_number()), seed_(hash_of(number_)) {}
AnyTable::~AnyTable() = default;

void AnyTable::add_watcher(Watcher watcher) const { watchers_.push_back(std::move(watcher)); }

void AnyTable::note_read(Topic topic) const {
  if (engine_->deriving()) engine_->note_read(topic);
}

void AnyTable::note_scan() const {
  if (engine_->deriving()) throw std::logic_error("a rule may read a table only by key");
}

void AnyTable::note_change(const void* key, Topic topic) {
  engine_->note_change(topic);
  for (const Watcher& watcher : watchers_) watcher(key, topic);
}

}  // namespace weft::engine
