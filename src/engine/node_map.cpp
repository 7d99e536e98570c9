#include "engine/node_map.hpp"

namespace weft::engine {

NodeIndex::NodeIndex() = default;
NodeIndex::~NodeIndex() = default;

NodeIndex::Position& NodeIndex::Position::operator++() {
  if (std::exchange(only_, nullptr) == nullptr) ++among_;
  return *this;
}

NodeIndex::Node* NodeIndex::find(const Probe& probe) const {
  if (!nodes_) return only_ != nullptr && ByHash{}(probe, only_) ? only_ : nullptr;
  const auto found = nodes_->find(probe);
  return found == nodes_->end() ? nullptr : *found;
}

void NodeIndex::insert(Node* node) {
  if (only_ != nullptr) {
    nodes_ = std::make_unique<Nodes>();
    nodes_->insert(std::exchange(only_, nullptr));
  }
  if (nodes_) {
    nodes_->insert(node);
  } else {
    only_ = node;
  }
}

void NodeIndex::erase(Node* node) {
  if (nodes_) {
    nodes_->erase(node);
  } else {
    only_ = nullptr;
  }
}

NodeIndex::Position NodeIndex::begin() const {
  return {only_, nodes_ ? nodes_->cbegin() : Nodes::const_iterator{}};
}
NodeIndex::Position NodeIndex::end() const {
  return {nullptr, nodes_ ? nodes_->cend() : Nodes::const_iterator{}};
}
size_t NodeIndex::size() const { return nodes_ ? nodes_->size() : static_cast<size_t>(only_ != nullptr); }

}  // namespace weft::engine
