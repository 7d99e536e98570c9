// The search, offset and limit parameters that the lists of /v1 share.
#pragma once

#include <algorithm>
#include <map>
#include <span>

#include "base/error.hpp"

namespace weft::views {

/// A request's parameters.
using Query = std::map<std::string, std::string, std::less<>>;

struct Listing {
  /// Without the spaces around it. Empty matches everything.
  std::string search;
  size_t offset = 0;
  size_t limit = UINT32_MAX;

  /// Refuses any parameter that `taken` does not name. Those that are not a listing's are the caller's.
  static Result<Listing> from(const Query& query,
                              std::initializer_list<std::string_view> taken = {"search", "offset", "limit"});

  /// The text holds what is searched for, in any case.
  bool finds(std::string_view text) const;
  bool finds(const Printable auto& value) const { return search.empty() || finds(value.to_string()); }
  bool finds_any(const auto& values) const {
    return std::ranges::any_of(values, [this](const auto& value) { return this->finds(value); });
  }

  /// The part of `rows` that was asked for. Only as much is sorted as that needs.
  template <class Row>
  std::span<const Row> page(std::vector<Row>& rows, const auto& precedes) const {
    const size_t end = std::min(offset + limit, rows.size());
    std::ranges::partial_sort(rows, rows.begin() + end, precedes);
    return std::span(rows).first(end).subspan(std::min(offset, end));
  }
};

/// The order that people expect: hv2 before hv10, and what has no name last.
std::strong_ordering compare_names(const std::string& a, const std::string& b);

template <class Table>
auto sorted_keys(const Table& table) {
  std::vector<typename Table::Key> keys;
  for (const auto& [key, value] : table) keys.push_back(key);
  std::ranges::sort(keys);
  return keys;
}

}  // namespace weft::views
