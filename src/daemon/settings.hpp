// weftd's settings: defaults, then the settings file, then flags.
#pragma once

#include <filesystem>

#include "base/address.hpp"
#include "base/data_dir.hpp"
#include "io/tls.hpp"
#include "net/options.hpp"

namespace weft::daemon {

inline Endpoint on_loopback(uint16_t port) { return {IpAddress(Ipv4{{127, 0, 0, 1}}), port}; }

struct ClusterSettings {
  /// "sqlite", or an etcd:// URL.
  std::string store = "sqlite";
  /// Stands for a listener's unspecified address, when others are told where this member is.
  std::optional<IpAddress> member_address;
  std::chrono::seconds lease{2};
  /// Who signs the certificates of the other members' APIs.
  std::filesystem::path member_ca;
  io::TlsOptions etcd_tls;
  std::string etcd_user;
};

struct Settings {
  std::filesystem::path data_dir = default_data_dir();
  Endpoint api = on_loopback(8181);
  Endpoint ovsdb = on_loopback(6640);
  Endpoint openflow = on_loopback(6653);
  Endpoint bgp = on_loopback(179);
  io::TlsOptions api_tls;
  io::TlsOptions switch_tls;
  std::string log_level = "info";
  std::chrono::milliseconds bfd_interval{200};
  uint32_t connection_limit = 65536;
  /// Nova's metadata API, and who signs its certificate.
  std::string metadata_url;
  std::filesystem::path metadata_ca;
  net::Options derive;
  ClusterSettings cluster;
};

/// Sets one setting by the name that the file gives it.
Result<> set_setting(Settings& settings, std::string_view name, std::string_view value);
/// An error names the file and the line.
Result<> read_settings(Settings& settings, const std::filesystem::path& file);

}  // namespace weft::daemon
