#include "engine/node_map.hpp"

namespace weft::engine {

NodeIndex::NodeIndex() = default;
NodeIndex::~NodeIndex() = default;

NodeIndex::Node* NodeIndex::find(const Probe& probe) const {
  const auto found = nodes_.find(probe);
  return found == nodes_.end() ? nullptr : *found;
}

void NodeIndex::insert(Node* node) { nodes_.insert(node); }
void NodeIndex::erase(Node* node) { nodes_.erase(node); }
NodeIndex::Position NodeIndex::begin() const { return nodes_.begin(); }
NodeIndex::Position NodeIndex::end() const { return nodes_.end(); }
size_t NodeIndex::size() const { return nodes_.size(); }

}  // namespace weft::engine
