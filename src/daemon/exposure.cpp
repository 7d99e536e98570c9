#include "daemon/exposure.hpp"

#include <fmt/ranges.h>
#include <openssl/rand.h>

#include <array>
#include <fstream>

#include "base/log.hpp"
#include "base/secret_file.hpp"

namespace weft::daemon {
namespace {

bool asks_for_tls(const io::TlsOptions& files) {
  return !files.certificate.empty() || !files.key.empty() || !files.ca.empty();
}

}  // namespace

std::shared_ptr<const io::Tls> load_api_tls(const Settings& settings) {
  if (!asks_for_tls(settings.api_tls)) return nullptr;
  if (settings.api_tls.certificate.empty() || settings.api_tls.key.empty()) {
    throw std::runtime_error("api_certificate and api_key must be set together");
  }
  return or_throw(io::Tls::server(settings.api_tls));
}

std::shared_ptr<const io::Tls> load_switch_tls(const Settings& settings) {
  const io::TlsOptions& files = settings.switch_tls;
  if (!asks_for_tls(files)) return nullptr;
  if (files.certificate.empty() || files.key.empty() || files.ca.empty()) {
    throw std::runtime_error("switch_certificate, switch_key and switch_ca must be set together");
  }
  return or_throw(io::Tls::server(files));
}

std::shared_ptr<const io::Tls> load_etcd_tls(const Settings& settings) {
  if (!asks_for_tls(settings.cluster.etcd_tls)) return nullptr;
  return or_throw(io::Tls::client(settings.cluster.etcd_tls));
}

std::shared_ptr<const io::Tls> load_member_tls(const Settings& settings) {
  if (settings.cluster.store == "sqlite" || !asks_for_tls(settings.api_tls)) return nullptr;
  return or_throw(io::Tls::client({.ca = settings.cluster.member_ca}));
}

std::vector<std::string> exposure_warnings(const Settings& settings) {
  std::vector<std::string> warnings;
  if (!asks_for_tls(settings.api_tls) && !settings.api.address.is_loopback()) {
    warnings.push_back(fmt::format(
        "the API on {} has no TLS, so passwords cross the network in the clear; set api_certificate",
        settings.api));
  }
  for (const auto& [name, endpoint] : {std::pair("OVSDB", settings.ovsdb), {"OpenFlow", settings.openflow}}) {
    if (asks_for_tls(settings.switch_tls) || endpoint.address.is_loopback()) continue;
    warnings.push_back(
        fmt::format("{} on {} has no TLS, so whoever reaches it can pose as a host; set switch_certificate",
                    name, endpoint));
  }
  return warnings;
}

Result<std::string> obtain_password(const std::filesystem::path& data_dir, std::string_view user) {
  const char* variable = user == "admin" ? "WEFT_PASSWORD" : "WEFT_READER_PASSWORD";
  if (const char* given = std::getenv(variable); given != nullptr && *given != '\0') return given;

  const auto file = data_dir / password_file_name(user);
  std::string password;
  if (std::filesystem::exists(file)) {
    std::getline(std::ifstream(file), password);
    if (password.ends_with('\r')) password.pop_back();
    if (password.empty())
      return fail("{} is empty or unreadable; remove it to have a new one made", file.string());
    return password;
  }
  std::array<uint8_t, 16> secret{};
  if (RAND_bytes(secret.data(), secret.size()) != 1) return fail("cannot get random bytes for a password");
  password = fmt::format("{:02x}", fmt::join(secret, ""));
  if (const auto written = write_secret(file, password + "\n"); !written)
    return std::unexpected(written.error());
  log::info("made a password for the user {} in {}", user, file.string());
  return password;
}

}  // namespace weft::daemon
