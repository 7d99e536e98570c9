#include "base/secret_file.hpp"

#include <unistd.h>

#include <cstring>

namespace weft {

Result<> write_secret(const std::filesystem::path& file, std::string_view text) {
  // Renaming would replace a device such as /dev/stdout, or a link.
  std::error_code absent;
  if (const auto status = symlink_status(file, absent); exists(status) && !is_regular_file(status))
    return fail("cannot write {}: it is not a regular file", file.string());
  std::string draft = file.string() + ".XXXXXX";
  const int descriptor = mkstemp(draft.data());
  if (descriptor < 0) return fail("cannot write {}: {}", file.string(), std::strerror(errno));
  ssize_t count = 0;
  while (!text.empty() && (count = write(descriptor, text.data(), text.size())) > 0)
    text.remove_prefix(count);
  const bool written = text.empty() && fsync(descriptor) == 0 && rename(draft.c_str(), file.c_str()) == 0;
  const int cause = errno;
  close(descriptor);
  if (written) return {};
  unlink(draft.c_str());
  return fail("cannot write {}: {}", file.string(), std::strerror(cause));
}

}  // namespace weft
