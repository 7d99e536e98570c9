#include "net/core/route.hpp"

namespace weft::net {

std::string_view origin_code(Origin origin) {
  switch (origin) {
    case Origin::router:
    case Origin::port: return "l";
    case Origin::learnt: return "d";
    case Origin::connected: return "c";
    case Origin::nat:
    case Origin::extra:
    case Origin::configured: return "s";
    case Origin::imported: return "si";
    case Origin::evpn:
    case Origin::bgp: return "b";
  }
  return "-";
}

}  // namespace weft::net
