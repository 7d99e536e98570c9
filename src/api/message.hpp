// HTTP requests and responses as handlers see them.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace weft::io {
class Stream;
}

namespace weft::views {}

namespace weft::api {

// The API only carries requests to the views and the writer, and speaks in their terms.
using namespace views;

/// HEAD is served as GET.
enum class Method : uint8_t { get, post, put, patch, erase, other };

struct Request {
  Method method = Method::get;
  /// The decoded segments, without the empty ones.
  std::vector<std::string> path;
  std::map<std::string, std::string, std::less<>> query;
  std::string body;
  /// The Host header.
  std::string host;
  /// Empty unless it asks for a WebSocket.
  std::string websocket_key;
  /// It came over TLS.
  bool secure = false;
};

/// What is left of a request's path for a handler.
using Segments = std::span<const std::string>;

bool has_path_prefix(const Request& request, std::initializer_list<std::string_view> prefix);

struct Response {
  unsigned status = 200;
  /// For a refusal, just the message.
  std::string body;
  std::string content_type = "application/json";
  /// For a refusal: RESTCONF's error-tag, where the status does not imply it.
  std::string_view tag;
  /// For 405: the methods that would do.
  std::string allowed;
  /// The Location header. It must hold no control character.
  std::string location;
  /// Further header lines, each with its CRLF.
  std::string_view headers;
  /// If set, nothing is sent, and this gets the connection.
  std::function<void(std::unique_ptr<io::Stream>)> take_stream;
  /// It comes from the leader, so a refusal has its whole body.
  bool relayed = false;

  bool is_refusal() const { return status >= 400; }
};

/// Call it exactly once, at any time.
using Reply = std::function<void(Response)>;

Response refuse(unsigned status, std::string message);
Response refuse_method(std::string_view allowed);
Response refuse_path(const Request& request);

/// Runs `work`, and answers 500 if it throws, so that a fault in one request does not end the daemon.
void guarded(const Reply& reply, const std::function<void()>& work);

/// A refusal's body, in the shape of the API that `path` belongs to.
std::string refusal_body(Segments path, const Response& refusal);

}  // namespace weft::api
