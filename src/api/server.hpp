// Weft's HTTP API: Neutron's collections, RESTCONF and /v1.
#pragma once

#include "io/stream.hpp"
#include "api/message.hpp"
#include "views/backend.hpp"

namespace weft::api {

class Forwarder;
class HttpListener;
class OpenStack;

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
  ~Server();

  Endpoint local() const;

 private:
  Backend backend_;
  std::unique_ptr<OpenStack> openstack_;
  std::unique_ptr<Forwarder> forwarder_;
  std::unique_ptr<HttpListener> listener_;
};

}  // namespace weft::api
