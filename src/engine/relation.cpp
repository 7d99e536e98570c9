#include "engine/relation.hpp"

#include <algorithm>

namespace weft::engine {

size_t SortedRows::place_of(const void* value, Precedes precedes) const {
  return std::ranges::partition_point(rows(), [&](const Row* row) { return precedes(*row, value); }) -
         rows().begin();
}

void SortedRows::insert(size_t place, Row* row) { rows_.insert(rows_.nth(place), row); }
void SortedRows::erase(size_t place) { rows_.erase(rows_.nth(place)); }

}  // namespace weft::engine
