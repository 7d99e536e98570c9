// Weft's HTTP API: Neutron's collections, RESTCONF and /v1.
#pragma once

#include "api/backend.hpp"

namespace weft::api {

class HttpListener;
class OpenStack;

class Server {
 public:
  /// Throws std::runtime_error if it cannot listen. Destroy it only when the loop has stopped.
  Server(io::Loop& loop, const Endpoint& endpoint, std::string_view password, Backend backend);
  ~Server();

  Endpoint local() const;

 private:
  Backend backend_;
  std::unique_ptr<OpenStack> openstack_;
  std::unique_ptr<HttpListener> listener_;
};

}  // namespace weft::api
