#include "daemon/nova_settings.hpp"

#include <boost/url/parse.hpp>
#include <cstdlib>

#include "base/text.hpp"

namespace weft::daemon {

Result<std::optional<metadata::NovaSettings>> load_nova_settings(const Settings& settings) {
  if (settings.metadata_url.empty()) return std::nullopt;
  const auto url = boost::urls::parse_absolute_uri(settings.metadata_url);
  if (!url || (url->scheme() != "http" && url->scheme() != "https") || url->host().empty() ||
      url->has_userinfo() || url->has_query() || url->encoded_path().size() > 1 ||
      (url->has_port() && url->port_number() == 0))
    return fail("metadata_url: it must be http://HOST:PORT or https://HOST:PORT");
  const char* secret = std::getenv("WEFT_METADATA_SECRET");
  if (secret == nullptr || *secret == '\0')
    return fail("metadata_url needs Nova's metadata_proxy_shared_secret in WEFT_METADATA_SECRET");
  const std::string host = url->host_address();
  const auto addresses = io::resolve(host);
  if (!addresses) return fail("metadata_url: {}", addresses.error().message);

  const bool secure = url->scheme() == "https";
  const uint16_t usual_port = secure ? 443 : 80;
  metadata::NovaSettings nova{
      .server = {addresses->front(), url->has_port() ? url->port_number() : usual_port},
      .host = std::string(url->encoded_host_and_port()),
      .secret = secret};
  if (!secure) return nova;
  const auto tls = io::Tls::client({.ca = settings.metadata_ca});
  if (!tls) return fail("metadata_ca: {}", tls.error().message);
  nova.dial = {.tls = *tls, .server_name = host};
  return nova;
}

}  // namespace weft::daemon
