// The connection tracker of a switch that has seen only the traced packets.
#pragma once

#include "trace/packet.hpp"

namespace weft::trace {

class Connections {
 public:
  /// The packet as it comes back from a ct() action: translated, and with conntrack's fields.
  Packet track(Packet packet, const of::Conntrack& action);

 private:
  struct Connection {
    uint16_t zone = 0;
    Tuple original;
    /// The reverse of the original after translation.
    Tuple reply;
    uint32_t mark = 0;
    bool answered = false;
  };

  std::vector<Connection> connections_;
};

}  // namespace weft::trace
