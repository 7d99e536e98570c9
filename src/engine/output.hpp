// A table that rules write and the world reads. It shows the world only whole, settled states: what rules
// emit stays unseen until publish(), and a row that came and went in between is never seen.
#pragma once

#include "engine/engine.hpp"
#include "engine/node_map.hpp"

namespace weft::engine {

template <class K, class V>
class Output : Pinned {
 public:
  explicit Output(Engine& engine) : engine_(&engine) {}

  void emit(const K& key, V value) {
    KeyNode& keyed = entries_.find_or_add(key, hash_of(key));
    Rows& rows = keyed.entry.second;
    rows.table = this;
    rows.key = &keyed;
    const uint64_t hash = hash_of(value);
    auto* held = static_cast<Held*>(rows.index.find({hash, &value, &Held::holds}));
    if (held == nullptr) {
      held = new Held{{{}, hash}, {.owner = &rows}, false, false, std::move(value)};
      rows.index.insert(held);
      touch(*held);
    }
    engine_->hold(*held);
  }

  struct Change {
    const K* key;
    const V* value;
    bool added;
  };

  /// Calls `use` with what changed since the last call, removals first. The pointers last as long as that
  /// call, during which the table already shows the new state.
  void publish(const auto& use) {
    std::vector<Change> changes;
    changes.reserve(touched_.size());
    for (const bool added : {false, true}) {
      for (Held* held : touched_) {
        if ((held->holders > 0) != added || held->published == added) continue;
        held->published = added;
        changes.push_back({&key_node(*held).entry.first, &held->value, added});
      }
    }
    use(changes);
    for (Held* held : std::exchange(touched_, {})) {
      held->touched = false;
      if (held->holders > 0) continue;
      KeyNode& keyed = key_node(*held);
      keyed.entry.second.index.erase(held);
      delete held;
      if (keyed.entry.second.index.size() == 0) entries_.erase(keyed);
    }
  }

  /// For a table with one value to a key: the published one, or null.
  const V* find(const K& key) const {
    const V* found = nullptr;
    for_each(key, [&](const V& value) { found = &value; });
    return found;
  }
  /// Includes the values that are about to come or go.
  size_t size(const K& key) const {
    const KeyNode* keyed = entries_.find(key, hash_of(key));
    return keyed != nullptr ? keyed->entry.second.index.size() : 0;
  }
  /// Visits the published values of one key, in no set order.
  void for_each(const K& key, const auto& visit) const {
    if (const KeyNode* keyed = entries_.find(key, hash_of(key))) visit_published(keyed->entry.second, visit);
  }
  void for_each(const auto& visit) const {
    for (const auto& entry : entries_) {
      visit_published(entry.second, [&](const V& value) { visit(entry.first, value); });
    }
  }

 private:
  struct Held : NodeIndex::Node, Row {
    static bool holds(const NodeIndex::Node& node, const void* value) {
      return static_cast<const Held&>(node).value == *static_cast<const V*>(value);
    }

    bool published = false;
    bool touched = false;
    V value;
  };

  /// The values of one key. It owns them, so that a value needs no pointer to its key.
  struct Rows final : RowOwner {
    ~Rows() override {
      for (NodeIndex::Node* node : index) delete static_cast<Held*>(node);
    }
    void abandon(Row& row) override { table->touch(static_cast<Held&>(row)); }

    Output* table = nullptr;
    NodeIndex::Node* key = nullptr;
    NodeIndex index;
  };
  using KeyNode = typename NodeMap<K, Rows>::Node;

  static KeyNode& key_node(const Held& held) {
    return static_cast<KeyNode&>(*static_cast<Rows*>(held.owner)->key);
  }
  static void visit_published(const Rows& rows, const auto& visit) {
    for (const NodeIndex::Node* node : rows.index) {
      if (const auto& held = static_cast<const Held&>(*node); held.published) visit(held.value);
    }
  }

  void touch(Held& held) {
    if (!std::exchange(held.touched, true)) touched_.push_back(&held);
  }

  Engine* engine_;
  NodeMap<K, Rows> entries_;
  std::vector<Held*> touched_;
};

}  // namespace weft::engine
