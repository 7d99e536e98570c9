#include "cli/backup.hpp"

#include <cstring>
#include <fstream>
#include <sstream>

#include "base/secret_file.hpp"

namespace weft::cli {

void backup(const Client& client, const std::filesystem::path& file, bool local) {
  const std::string text = client.call_raw("POST", local ? "/v1/backup?local" : "/v1/backup", "");
  if (!text.ends_with("}\n") || !text.contains("\n{\"checksum\":"))
    throw std::runtime_error("the backup was cut short, and is not written");
  or_throw(write_secret(file, text));
}

void restore(const Client& client, const std::filesystem::path& file, bool replace) {
  const std::ifstream in(file, std::ios::binary);
  if (!in) throw std::runtime_error(fmt::format("cannot read {}: {}", file.string(), std::strerror(errno)));
  std::ostringstream text;
  text << in.rdbuf();
  client.call_raw("POST", replace ? "/v1/restore?replace" : "/v1/restore", text.view());
}

}  // namespace weft::cli
