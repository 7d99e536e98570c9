#include "daemon/storage.hpp"

#include "base/log.hpp"
#include "daemon/exposure.hpp"

namespace weft::daemon {

Result<std::unique_ptr<store::Store>> open_store(io::Loop& loop, const Settings& settings) {
  const ClusterSettings& cluster = settings.cluster;
  if (cluster.store == "sqlite") return store::open_sqlite(loop, settings.data_dir);
  auto options = store::EtcdOptions::parse(cluster.store);
  if (!options) return fail("store: {}", options.error().message);

  const store::Member self = member_of(settings);
  if (self.api.address.is_unspecified() || self.openflow.address.is_unspecified())
    return fail("a member that listens on all addresses needs member_address, at which others reach it");
  if (self.api.address.is_loopback())
    log::warning("the API is on {}, where members on other machines cannot reach it", self.api);
  if (const char* password = std::getenv("WEFT_PASSWORD"); password == nullptr || *password == '\0')
    log::info("all members need the same API password: set WEFT_PASSWORD, or copy the password file");

  options->tls = load_etcd_tls(settings);
  if (!cluster.etcd_user.empty()) {
    const char* password = std::getenv("WEFT_ETCD_PASSWORD");
    if (password == nullptr) return fail("etcd_user needs its password in WEFT_ETCD_PASSWORD");
    options->user = cluster.etcd_user;
    options->password = password;
  }
  options->lease = cluster.lease;
  return store::open_etcd(loop, std::move(*options));
}

store::Member member_of(const Settings& settings) {
  const auto reachable = [&](Endpoint endpoint) {
    if (endpoint.address.is_unspecified())
      endpoint.address = settings.cluster.member_address.value_or(endpoint.address);
    return endpoint;
  };
  return {reachable(settings.api), reachable(settings.openflow), WEFT_VERSION};
}

}  // namespace weft::daemon
