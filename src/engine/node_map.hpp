// The hash map under every table. Entries never move, the caller supplies the hash (which is also the topic),
// and all types share one compiled index: a map for each of a hundred tables took most of the build's time.
#pragma once

#include <iterator>
#include <memory>
#include <utility>

#include "base/hash.hpp"
#include "engine/pooled.hpp"

namespace weft::engine {

/// Reads a sequence of `Base*` as the `Member` of each `Derived`.
template <class Position, class Derived, auto Member>
class MemberIterator {
 public:
  using value_type = std::remove_cvref_t<decltype(std::declval<Derived>().*Member)>;
  using reference = const value_type&;
  using pointer = const value_type*;
  using difference_type = std::ptrdiff_t;
  using iterator_category = std::forward_iterator_tag;

  MemberIterator() = default;
  explicit MemberIterator(Position position) : position_(position) {}

  reference operator*() const { return static_cast<const Derived*>(*position_)->*Member; }
  pointer operator->() const { return &**this; }
  MemberIterator& operator++() {
    ++position_;
    return *this;
  }
  MemberIterator operator++(int) {
    const MemberIterator before = *this;
    ++position_;
    return before;
  }
  bool operator==(const MemberIterator&) const = default;

 private:
  Position position_{};
};

class NodeIndex {
 public:
  struct Node : Pooled {
    uint64_t hash = 0;
  };
  struct Probe {
    uint64_t hash;
    const void* key;
    bool (*matches)(const Node& node, const void* key);
  };

 private:
  struct ByHash {
    using is_transparent = void;
    using is_avalanching = void;
    size_t operator()(const Node* node) const { return node->hash; }
    size_t operator()(const Probe& probe) const { return probe.hash; }
    bool operator()(const Node* a, const Node* b) const { return a == b; }
    bool operator()(const Probe& a, const Node* b) const { return a.hash == b->hash && a.matches(*b, a.key); }
  };
  using Nodes = boost::unordered_flat_set<Node*, ByHash, ByHash>;

 public:
  class Position {
   public:
    Position() = default;
    Position(Node* only, Nodes::const_iterator among) : only_(only), among_(among) {}
    Node* operator*() const { return only_ != nullptr ? only_ : *among_; }
    Position& operator++();
    bool operator==(const Position&) const = default;

   private:
    Node* only_ = nullptr;
    Nodes::const_iterator among_{};
  };

  NodeIndex();
  ~NodeIndex();
  Node* find(const Probe& probe) const;
  void insert(Node* node);
  void erase(Node* node);
  Position begin() const;
  Position end() const;
  size_t size() const;

 private:
  // Many indexes never hold more than one node, and the smallest table takes 300 bytes.
  Node* only_ = nullptr;
  std::unique_ptr<Nodes> nodes_;
};

template <class K, class V>
class NodeMap {
 public:
  struct Node : NodeIndex::Node {
    Node(uint64_t key_hash, K&& key)
        : NodeIndex::Node{{}, key_hash},
          entry(std::piecewise_construct, std::forward_as_tuple(std::move(key)), std::tuple()) {}
    std::pair<const K, V> entry;
  };
  using Iterator = MemberIterator<NodeIndex::Position, Node, &Node::entry>;

  NodeMap() = default;
  NodeMap(const NodeMap&) = delete;
  NodeMap& operator=(const NodeMap&) = delete;
  ~NodeMap() {
    for (NodeIndex::Node* node : index_) delete static_cast<Node*>(node);
  }

  Node* find(const K& key, uint64_t hash) const {
    return static_cast<Node*>(index_.find({hash, &key, [](const NodeIndex::Node& node, const void* other) {
                                             return static_cast<const Node&>(node).entry.first ==
                                                    *static_cast<const K*>(other);
                                           }}));
  }
  /// The key must be absent.
  Node& add(K key, uint64_t hash) {
    auto* node = new Node(hash, std::move(key));
    index_.insert(node);
    return *node;
  }
  Node& find_or_add(const K& key, uint64_t hash) {
    Node* node = find(key, hash);
    return node != nullptr ? *node : add(key, hash);
  }
  void erase(Node& node) {
    index_.erase(&node);
    delete &node;
  }

  Iterator begin() const { return Iterator(index_.begin()); }
  Iterator end() const { return Iterator(index_.end()); }
  size_t size() const { return index_.size(); }

 private:
  NodeIndex index_;
};

}  // namespace weft::engine
