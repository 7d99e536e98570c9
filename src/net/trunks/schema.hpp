// Trunks: a port that carries other ports' frames, each under a VLAN tag.
#pragma once

#include <map>
#include "base/ids.hpp"
#include "model/record.hpp"

namespace weft::model {

struct Trunk {
  std::string name;
  Uuid parent;
  /// By VLAN id.
  std::map<uint16_t, Uuid> subports;
  bool operator==(const Trunk&) const = default;
};

std::vector<Resource> trunk_resources();

}  // namespace weft::model
