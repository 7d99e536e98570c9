// weftd's settings: defaults, then the settings file, then flags.
#pragma once

#include <filesystem>

#include "base/address.hpp"
#include "base/data_dir.hpp"
#include "derive/options.hpp"
#include "io/tls.hpp"

namespace weft::daemon {

inline Endpoint on_loopback(uint16_t port) { return {IpAddress(Ipv4{{127, 0, 0, 1}}), port}; }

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
  bool strict_dual_stack = false;
  derive::Options derive;
};

/// Sets one setting by the name that the file gives it.
Result<> set_setting(Settings& settings, std::string_view name, std::string_view value);
/// An error names the file and the line.
Result<> read_settings(Settings& settings, const std::filesystem::path& file);

}  // namespace weft::daemon
