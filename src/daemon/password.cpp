#include "daemon/password.hpp"

#include <fmt/ranges.h>
#include <openssl/rand.h>

#include <array>
#include <fstream>

#include "base/data_dir.hpp"
#include "base/log.hpp"
#include "base/secret_file.hpp"

namespace weft::daemon {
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
