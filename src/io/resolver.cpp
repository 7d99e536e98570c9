// Host names to addresses.
#include <netdb.h>

#include <memory>

#include "io/stream.hpp"

namespace weft::io {

Result<std::vector<IpAddress>> resolve(const std::string& host) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host.c_str(), nullptr, &hints, &found); error != 0)
    return fail("cannot find the address of {}: {}", host, gai_strerror(error));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);
  std::vector<IpAddress> addresses;
  for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
    std::array<char, NI_MAXHOST> text{};
    getnameinfo(entry->ai_addr, entry->ai_addrlen, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
    if (const auto address = IpAddress::parse(text.data())) addresses.push_back(*address);
  }
  if (addresses.empty()) return fail("{} has no usable address", host);
  return addresses;
}

}  // namespace weft::io
