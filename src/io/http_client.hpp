// An HTTP/1.1 client on the loop. It makes one request at a time, and keeps its connection for the next.
#pragma once

#include "io/stream.hpp"

namespace weft::io {

/// No callback comes from inside a call to it, and any callback may destroy it.
class HttpClient {
 public:
  struct Request {
    std::string_view method;
    /// Already percent-encoded.
    std::string_view target;
    /// Whole lines, each with its CRLF.
    std::string_view headers;
    std::string_view body;
    /// Until the whole response, or until the first part of a streamed one.
    Duration timeout{};
  };
  struct Response {
    unsigned status = 0;
    std::string content_type;
    std::string allow;
    std::string location;
    std::string body;
  };
  using OnResponse = std::function<void(Result<Response>)>;
  using OnPart = std::function<void(std::string_view)>;

  static constexpr size_t largest_body = size_t{1} << 30;

  HttpClient(Loop& loop, const Endpoint& server, Dial::Options options);
  ~HttpClient();
  HttpClient(const HttpClient&) = delete;
  HttpClient& operator=(const HttpClient&) = delete;

  /// With `on_part`, the body of a 200 goes there as it arrives.
  void send(const Request& request, OnResponse on_response, OnPart on_part = {});
  /// False if the server cannot have seen the latest request.
  bool has_sent() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace weft::io
