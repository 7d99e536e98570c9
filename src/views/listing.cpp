#include "views/listing.hpp"

#include <fmt/ranges.h>

#include <cctype>
#include <cstring>

namespace weft::views {

Result<Listing> Listing::from(const Query& query, std::initializer_list<std::string_view> taken) {
  constexpr size_t longest_search = 255;
  Listing listing;
  for (const auto& [name, value] : query) {
    if (std::ranges::count(taken, name) == 0)
      return fail("{} is not a filter; use one of {}", quote(name), fmt::join(taken, ", "));
    if (name == "search") {
      if (value.size() > longest_search) return fail("search: is longer than {} bytes", longest_search);
      const size_t first = value.find_first_not_of(' ');
      if (first != std::string::npos)
        listing.search = value.substr(first, value.find_last_not_of(' ') + 1 - first);
    } else if (name == "offset" || name == "limit") {
      const auto number = parse_number<uint32_t>(value);
      if (!number) return fail("{}: must be a whole number from 0 to {}", name, UINT32_MAX);
      (name == "offset" ? listing.offset : listing.limit) = *number;
    }
  }
  return listing;
}

bool Listing::finds(std::string_view text) const {
  const auto lower = [](unsigned char letter) { return std::tolower(letter); };
  return search.empty() || !std::ranges::search(text, search, {}, lower, lower).empty();
}

std::strong_ordering compare_names(const std::string& a, const std::string& b) {
  if (a.empty() || b.empty()) return a.empty() <=> b.empty();
  return strverscmp(a.c_str(), b.c_str()) <=> 0;
}

}  // namespace weft::views
