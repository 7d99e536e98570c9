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
    /// Until the whole response, or until the first part of a streamed one. Zero waits for ever.
    Duration timeout{};
    Duration connect_timeout = std::chrono::seconds(3);
    /// For the Host header, if that is not to be the server's address and port.
    std::string_view host;
  };
  struct Response {
    unsigned status = 0;
    std::string content_type;
    std::string allow;
    std::string location;
    std::string body;
  };
  /// How far the latest request has got. While it is `connecting`, the server cannot have seen it.
  enum class Stage : uint8_t { connecting, sent, reading_header, reading_body };
  using OnResponse = std::function<void(Result<Response>)>;
  using OnPart = std::function<void(std::string_view)>;

  static constexpr size_t largest_body = size_t{1} << 30;
  static inline const Error connect_timed_out{"it does not take a connection"};

  HttpClient(Loop& loop, const Endpoint& server, Dial::Options options);
  ~HttpClient();

  /// A response that is cut short is an error. With `on_part`, the body of a 200 goes there as it arrives.
  void send(const Request& request, OnResponse on_response, OnPart on_part = {});
  Stage stage() const { return stage_; }

 private:
  /// Beast is slow to compile, so it stays behind this header.
  struct Parser;

  void write();
  size_t receive(ByteView input);
  void on_close(const Error& why);
  Response take_response();
  void finish(Result<Response> response);

  Loop* loop_;
  Endpoint server_;
  Dial::Options options_;
  Timer deadline_{*loop_};
  Timer dialling_{*loop_};
  std::unique_ptr<Dial> dial_;
  std::unique_ptr<Stream> stream_;
  Stage stage_ = Stage::connecting;
  std::string unsent_;
  std::unique_ptr<Parser> parser_;
  OnResponse on_response_;
  OnPart on_part_;
};

}  // namespace weft::io
