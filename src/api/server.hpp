// Weft's HTTP API: Neutron's collections, RESTCONF and /v1.
#pragma once

#include "api/forwarder.hpp"
#include "api/http.hpp"
#include "api/openstack/openstack.hpp"

namespace weft::api {

struct ServerOptions {
  Endpoint endpoint;
  std::shared_ptr<const io::Tls> tls;
  /// For dialling the other members of a cluster.
  std::shared_ptr<const io::Tls> member_tls;
  std::string password;
  std::string reader_password;
  /// For the log and the status.
  std::vector<std::string> warnings;
};

class Server {
 public:
  /// Throws std::runtime_error if it cannot listen. Destroy it only when the loop has stopped.
  Server(io::Loop& loop, const ServerOptions& options, Backend backend);

  Endpoint local() const { return listener_->local(); }

 private:
  Backend backend_;
  OpenStack openstack_;
  std::optional<Forwarder> forwarder_;
  std::unique_ptr<HttpListener> listener_;
};

}  // namespace weft::api
