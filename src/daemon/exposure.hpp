// How weftd faces the network: TLS for its listeners, warnings about those without it, and the passwords.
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

/// WEFT_PASSWORD or WEFT_READER_PASSWORD, or else the one in the data directory, which is made if it is
/// missing. There is no default.
Result<std::string> obtain_password(const std::filesystem::path& data_dir, std::string_view user = "admin");

}  // namespace weft::daemon
