// One thing that a switch holds, encoded once however many switches get it.
#pragma once

#include "base/bytes.hpp"

namespace weft::of {

struct Entry {
  /// In the order in which a switch must get them.
  enum class Kind : uint8_t { meter, group, flow };

  Kind kind = Kind::flow;
  /// Made from what a peer told us. After a restart it stays on the switch until the peers have spoken.
  bool learnt = false;
  /// Of a flow.
  uint8_t table = 0;
  uint16_t priority = 0;
  /// A flow's cookie, which hashes all of it and shows `learnt`; or a group's or meter's number.
  uint64_t id = 0;
  /// A flow's match and instructions. For a group or meter, the message that adds it, after the header.
  Bytes body;

  uint64_t hash() const { return id + static_cast<uint64_t>(kind); }
  bool operator==(const Entry&) const = default;
};

}  // namespace weft::of
