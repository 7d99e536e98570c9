// Ids and MACs that are the same for the same seed, so that repeating a request changes nothing.
#pragma once

#include "base/address.hpp"
#include "base/hash.hpp"
#include "base/ids.hpp"

namespace weft::model {

Uuid uuid_from(const auto& seed) {
  Bytes bytes;
  ByteWriter(bytes).u64(hash_of(seed, 1)).u64(hash_of(seed, 2));
  // Version 8, variant 1 (RFC 9562 section 5.8).
  bytes[6] = (bytes[6] & 0x0f) | 0x80;
  bytes[8] = (bytes[8] & 0x3f) | 0x80;
  return {ByteReader(bytes).array<16>()};
}

/// Weft cannot retry on a collision as Neutron does, so it varies 40 bits in place of 24.
inline Mac mac_for(const Uuid& port) {
  Mac mac{ByteReader(uuid_from(port).bytes).array<6>()};
  mac.bytes[0] = 0xfa;
  return mac;
}

}  // namespace weft::model
