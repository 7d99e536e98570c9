// Controller roles (OpenFlow 1.5.1 sections 6.3.7 and 7.3.8). Only the master may write, and gets packet-ins.
#pragma once

#include "wire/openflow/messages.hpp"

namespace weft::of {

enum class Role : uint8_t { unchanged = 0, master = 2 };

struct RoleReply {
  bool is_master = false;
  /// The highest that the switch has been given; 0 if none.
  uint64_t generation = 0;
};

/// For a new master the switch demotes the present one, or refuses if it has been given a higher generation.
void encode_role_request(Bytes& out, Role role, uint64_t generation = 0);
/// Nicira's form, which needs no generation.
void encode_slave_request(Bytes& out);
/// For a role reply or a role status.
Result<RoleReply> decode_role(ByteView body);

}  // namespace weft::of
