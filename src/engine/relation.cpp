#include "engine/relation.hpp"

#include <algorithm>

namespace weft::engine {

size_t SortedRows::place_of(const void* value, Precedes precedes) const {
  return std::ranges::partition_point(rows(), [&](const Row* row) { return precedes(*row, value); }) -
         rows().begin();
}

void SortedRows::insert(size_t place, Row* row) {
  if (only_ != nullptr) several_ = std::make_unique<std::vector<Row*>>(1, std::exchange(only_, nullptr));
  if (several_) {
    several_->insert(several_->begin() + static_cast<ptrdiff_t>(place), row);
  } else {
    only_ = row;
  }
}

void SortedRows::erase(size_t place) {
  if (several_) {
    several_->erase(several_->begin() + static_cast<ptrdiff_t>(place));
  } else {
    only_ = nullptr;
  }
}

}  // namespace weft::engine
