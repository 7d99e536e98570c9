#include "wire/packet/bfd.hpp"

#include <utility>

namespace weft::packet {
namespace {

constexpr uint8_t bfd_version = 1;
constexpr uint8_t bfd_size = 24;
constexpr uint8_t poll_bit = 0x20, final_bit = 0x10, independent_bit = 0x08, authenticated_bit = 0x04,
                  demand_bit = 0x02, multipoint_bit = 0x01;

}  // namespace

std::optional<Bfd> parse_bfd(ByteView payload) {
  ByteReader in(payload);
  const uint8_t first = in.u8();
  const uint8_t flags = in.u8();
  Bfd packet{.state = Bfd::State{static_cast<uint8_t>(flags >> 6)},
             .diagnostic = Bfd::Diagnostic{static_cast<uint8_t>(first & 0x1f)},
             .poll = (flags & poll_bit) != 0,
             .final = (flags & final_bit) != 0,
             .independent = (flags & independent_bit) != 0,
             .demand = (flags & demand_bit) != 0,
             .multiplier = in.u8()};
  const size_t length = in.u8();
  packet.my_discriminator = in.u32();
  packet.your_discriminator = in.u32();
  packet.min_tx = std::chrono::microseconds(in.u32());
  packet.min_rx = std::chrono::microseconds(in.u32());
  const bool well_formed = first >> 5 == bfd_version && length >= bfd_size && length <= payload.size() &&
                           packet.multiplier != 0 && packet.my_discriminator != 0 &&
                           (flags & (authenticated_bit | multipoint_bit)) == 0;
  if (!well_formed || (packet.your_discriminator == 0 && packet.state > Bfd::State::down))
    return std::nullopt;
  return packet;
}

Bytes build_bfd(const Bfd& packet) {
  const auto bit = [](bool set, uint8_t value) { return set ? value : 0; };
  Bytes bytes;
  ByteWriter(bytes)
      .number(bfd_version << 5 | std::to_underlying(packet.diagnostic), 1)
      .number(std::to_underlying(packet.state) << 6 | bit(packet.poll, poll_bit) |
                  bit(packet.final, final_bit) | bit(packet.independent, independent_bit) |
                  bit(packet.demand, demand_bit),
              1)
      .u8(packet.multiplier)
      .u8(bfd_size)
      .u32(packet.my_discriminator)
      .u32(packet.your_discriminator)
      .number(packet.min_tx.count(), 4)
      .number(packet.min_rx.count(), 4)
      .zeros(4);
  return bytes;
}

}  // namespace weft::packet
