// BFD control packets (RFC 5880 section 4.1), without authentication.
#pragma once

#include <chrono>
#include <optional>

#include "base/bytes.hpp"

namespace weft::packet {

// RFC 5881 and RFC 5883.
constexpr uint16_t bfd_port = 3784, bfd_multihop_port = 4784;

struct Bfd {
  enum class State : uint8_t { admin_down, down, init, up };
  enum class Diagnostic : uint8_t { none = 0, expired = 1, neighbor_down = 3, admin_down = 7 };

  State state = State::down;
  Diagnostic diagnostic = Diagnostic::none;
  bool poll = false;
  bool final = false;
  /// The sender's BFD goes on while its control plane restarts.
  bool independent = false;
  bool demand = false;
  uint8_t multiplier = 0;
  uint32_t my_discriminator = 0;
  uint32_t your_discriminator = 0;
  std::chrono::microseconds min_tx{};
  std::chrono::microseconds min_rx{};
  bool operator==(const Bfd&) const = default;
};

/// Nothing for a packet that must be discarded whatever its session (RFC 5880 section 6.8.6).
std::optional<Bfd> parse_bfd(ByteView payload);
Bytes build_bfd(const Bfd& packet);

}  // namespace weft::packet
