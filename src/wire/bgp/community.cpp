#include "wire/bgp/community.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace weft::bgp {
namespace {

constexpr auto well_known = std::to_array<std::pair<std::string_view, Community>>({
    {"graceful-shutdown", graceful_shutdown},
    {"no-export", {0xffff, 0xff01}},
    {"no-advertise", {0xffff, 0xff02}},
});

}  // namespace

Result<Community> Community::parse(std::string_view text) {
  for (const auto& [name, community] : well_known) {
    if (text == name) return community;
  }
  const std::vector<std::string_view> parts = split(text, ':');
  const bool large = parts.size() == 3;
  std::vector<uint32_t> numbers;
  for (const std::string_view part : parts) {
    const auto number = parse_number<uint32_t>(part);
    if (number && (large || *number <= UINT16_MAX)) numbers.push_back(*number);
  }
  if (numbers.size() != parts.size() || std::ranges::count(text, ':') != (large ? 2 : 1) ||
      parts.size() < 2) {
    return fail("{} is not a community such as 65000:1, 4200000000:1:2 or no-export", quote(text));
  }
  return Community{numbers[0], numbers[1], large ? std::optional(numbers[2]) : std::nullopt};
}

std::string Community::to_string() const {
  for (const auto& [name, community] : well_known) {
    if (*this == community) return std::string(name);
  }
  return parameter ? fmt::format("{}:{}:{}", as, value, *parameter) : fmt::format("{}:{}", as, value);
}

}  // namespace weft::bgp
