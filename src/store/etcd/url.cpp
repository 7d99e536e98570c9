#include "store/shared.hpp"

namespace weft::store {

Result<EtcdOptions> EtcdOptions::parse(std::string_view url) {
  constexpr std::string_view scheme = "etcd://";
  // The text is not repeated, in case it holds a password.
  const auto malformed = fail("it must be sqlite, or etcd://HOST[:PORT][,HOST[:PORT]...][/PREFIX]");
  if (!url.starts_with(scheme) || url.contains('@')) return malformed;
  url.remove_prefix(scheme.size());
  const size_t slash = std::min(url.find('/'), url.size());
  EtcdOptions options;
  if (url.size() > slash + 1)
    options.prefix = std::string(url.substr(slash)) + (url.ends_with('/') ? "" : "/");
  for (std::string_view host : split(url.substr(0, slash), ',')) {
    Server server;
    if (const size_t colon = host.rfind(':'); colon != std::string_view::npos && !host.ends_with(']')) {
      server.port = parse_number<uint16_t>(host.substr(colon + 1)).value_or(0);
      host = host.substr(0, colon);
    }
    const bool bracketed = host.starts_with('[') && host.ends_with(']');
    server.host = bracketed ? host.substr(1, host.size() - 2) : host;
    if (server.host.empty() || server.port == 0 || bracketed != host.contains(':')) return malformed;
    options.servers.push_back(std::move(server));
  }
  if (options.servers.empty()) return malformed;
  return options;
}

}  // namespace weft::store
