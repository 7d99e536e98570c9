// An HTTP/1.1 server. Beast stays behind this header because it is slow to compile.
#pragma once

#include "api/message.hpp"
#include "base/address.hpp"
#include "io/stream.hpp"

namespace weft::api {

/// The headers that decide whether a request may go on.
struct Credentials {
  std::string_view authorization;
  std::optional<std::string_view> origin;
  std::string_view host;
  /// Unknown for a body that comes in chunks.
  std::optional<uint64_t> body_bytes;
};

struct HttpLimits {
  size_t header_bytes = size_t{32} << 10;
  size_t body_bytes = size_t{256} << 20;
  size_t connections = 512;
  /// How long a connection may go without a whole header, or without progress in a body.
  Duration idle = std::chrono::seconds(120);
  /// Shorter, so that clients that never send a request soon free their connections.
  Duration first_header = std::chrono::seconds(10);
};

class HttpListener {
 public:
  struct Handlers {
    /// Sees a request before its body is read. A response ends the request there.
    std::function<std::optional<Response>(const Request&, const Credentials&)> admit;
    std::function<void(Request, Reply)> serve;
  };

  static Result<std::unique_ptr<HttpListener>> open(io::Loop& loop, const Endpoint& endpoint,
                                                    Handlers handlers, const HttpLimits& limits = {},
                                                    std::shared_ptr<const io::Tls> tls = {});
  virtual ~HttpListener() = default;
  virtual Endpoint local() const = 0;
};

}  // namespace weft::api
