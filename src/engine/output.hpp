// A table that rules write and the world reads. It shows the world only whole, settled states: what rules
// emit stays unseen until publish(), and a row that came and went in between is never seen.
#pragma once

#include "engine/engine.hpp"
#include "engine/node_map.hpp"

namespace weft::engine {

template <class K, class V>
class Output : RowOwner {
 public:
  explicit Output(Engine& engine) : engine_(&engine) {}

  void emit(const K& key, V value) {
    KeyNode& keyed = entries_.find_or_add(key, hash_of(key));
    const uint64_t hash = hash_of(value);
    auto* node = keyed.entry.second.find(value, hash);
    if (node == nullptr) {
      node = &keyed.entry.second.add(std::move(value), hash);
      node->entry.second = {{.owner = this}, false, false, &keyed, node};
      touch(node->entry.second);
    }
    engine_->hold(node->entry.second);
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
    for (const bool added : {false, true}) {
      for (Held* held : touched_) {
        if ((held->holders > 0) != added || held->published == added) continue;
        held->published = added;
        changes.push_back({&key_node(*held).entry.first, &value_node(*held).entry.first, added});
      }
    }
    use(changes);
    for (Held* held : std::exchange(touched_, {})) {
      held->touched = false;
      if (held->holders > 0) continue;
      KeyNode& keyed = key_node(*held);
      keyed.entry.second.erase(value_node(*held));
      if (keyed.entry.second.size() == 0) entries_.erase(keyed);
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
    return keyed != nullptr ? keyed->entry.second.size() : 0;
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
  struct Held : Row {
    bool published = false;
    bool touched = false;
    NodeIndex::Node* key = nullptr;
    NodeIndex::Node* value = nullptr;
  };
  using Rows = NodeMap<V, Held>;
  using KeyNode = typename NodeMap<K, Rows>::Node;

  static KeyNode& key_node(const Held& held) { return static_cast<KeyNode&>(*held.key); }
  static auto& value_node(const Held& held) { return static_cast<typename Rows::Node&>(*held.value); }
  static void visit_published(const Rows& rows, const auto& visit) {
    for (const auto& [value, held] : rows) {
      if (held.published) visit(value);
    }
  }

  void abandon(Row& row) override { touch(static_cast<Held&>(row)); }
  void touch(Held& held) {
    if (!std::exchange(held.touched, true)) touched_.push_back(&held);
  }

  Engine* engine_;
  NodeMap<K, Rows> entries_;
  std::vector<Held*> touched_;
};

}  // namespace weft::engine
