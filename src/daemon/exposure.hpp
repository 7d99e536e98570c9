// How weftd faces the network: TLS for its listeners, and warnings about those without it.
#pragma once

#include "daemon/settings.hpp"

namespace weft::daemon {

// Each gives null where the settings ask for no TLS, and throws std::runtime_error for files it cannot use.
std::shared_ptr<const io::Tls> load_api_tls(const Settings& settings);
std::shared_ptr<const io::Tls> load_switch_tls(const Settings& settings);
std::shared_ptr<const io::Tls> load_etcd_tls(const Settings& settings);
/// The other members of a cluster are taken to have TLS on their API if this one has.
std::shared_ptr<const io::Tls> load_member_tls(const Settings& settings);

/// One for each plain listener that other machines can reach.
std::vector<std::string> exposure_warnings(const Settings& settings);

}  // namespace weft::daemon
