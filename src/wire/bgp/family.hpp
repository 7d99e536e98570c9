// Address families as sets, and as the wire names them.
#pragma once

#include "wire/bgp/route.hpp"

namespace weft::bgp {

class FamilySet {
 public:
  FamilySet() = default;
  explicit FamilySet(std::span<const Family> families) {
    for (const Family family : families) insert(family);
  }
  FamilySet(std::initializer_list<Family> families) : FamilySet(std::span(families)) {}

  void insert(Family family) { bits_ |= bit(family); }
  void erase(Family family) { bits_ &= ~bit(family); }
  bool contains(Family family) const { return (bits_ & bit(family)) != 0; }
  bool empty() const { return bits_ == 0; }
  std::vector<Family> list() const {
    std::vector<Family> families;
    std::ranges::copy_if(all_families, std::back_inserter(families), [&](Family f) { return contains(f); });
    return families;
  }
  FamilySet operator&(FamilySet other) const {
    other.bits_ &= bits_;
    return other;
  }
  bool operator==(const FamilySet&) const = default;

 private:
  static unsigned bit(Family family) { return 1U << std::to_underlying(family); }

  unsigned bits_ = 0;
};

struct AfiSafi {
  uint16_t afi = 0;
  uint8_t safi = 0;
  bool operator==(const AfiSafi&) const = default;
};

constexpr AfiSafi afi_safi_of(Family family) {
  constexpr std::array<AfiSafi, all_families.size()> codes{{{1, 128}, {2, 128}, {25, 70}, {2, 1}, {1, 132}}};
  return codes[std::to_underlying(family)];
}

constexpr std::optional<Family> family_of(AfiSafi code) {
  for (const Family family : all_families) {
    if (afi_safi_of(family) == code) return family;
  }
  return std::nullopt;
}

}  // namespace weft::bgp
