#include "net/core/topology.hpp"

namespace weft::net {

std::string_view kind_name(Kind kind) {
  constexpr std::array names{"network", "subnet", "port", "router", "floatingip", "vpn", "vrf"};
  return names[static_cast<size_t>(kind)];
}

std::string Ref::to_string() const { return fmt::format("{} {}", kind_name(kind), id); }

}  // namespace weft::net
