#include "io/http_client.hpp"

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

namespace weft::io {

namespace http = boost::beast::http;

struct HttpClient::Parser : http::response_parser<http::string_body> {};

HttpClient::HttpClient(Loop& loop, const Endpoint& server, Dial::Options options)
    : loop_(&loop), server_(server), options_(std::move(options)) {}

HttpClient::~HttpClient() = default;

void HttpClient::send(const Request& request, OnResponse on_response, OnPart on_part) {
  on_response_ = std::move(on_response);
  on_part_ = std::move(on_part);
  parser_ = std::make_unique<Parser>();
  parser_->body_limit(on_part_ ? UINT64_MAX : largest_body);
  stage_ = Stage::connecting;
  unsent_ =
      fmt::format("{} {} HTTP/1.1\r\nHost: {}\r\n{}Content-Length: {}\r\n\r\n{}", request.method,
                  request.target, request.host.empty() ? server_.to_string() : std::string(request.host),
                  request.headers, request.body.size(), request.body);
  if (request.timeout != Duration::zero())
    deadline_.after(request.timeout, [this] { finish(fail("it does not answer")); });
  if (stream_) return write();
  dialling_.after(request.connect_timeout, [this] { finish(std::unexpected(connect_timed_out)); });
  dial_ = Dial::start(*loop_, server_, options_, [this](Result<std::unique_ptr<Stream>> stream) {
    if (!stream) return finish(std::unexpected(stream.error()));
    dialling_.cancel();
    stream_ = std::move(*stream);
    stream_->start({.on_input = [this](ByteView input) { return receive(input); },
                    .on_close = [this](const Error& why) { on_close(why); }});
    write();
  });
}

void HttpClient::write() {
  stage_ = Stage::sent;
  const std::string text = std::exchange(unsent_, {});
  stream_->send({reinterpret_cast<const uint8_t*>(text.data()), text.size()});
}

size_t HttpClient::receive(ByteView input) {
  if (!on_response_) {
    stream_.reset();
    return input.size();
  }
  stage_ = std::max(stage_, Stage::reading_header);
  size_t used = 0;
  while (used < input.size() && !parser_->is_done()) {
    boost::system::error_code error;
    used += parser_->put(boost::asio::const_buffer(input.data(), input.size()) + used, error);
    if (error == http::error::need_more) break;
    if (error) {
      finish(fail("its answer is not HTTP: {}", error.message()));
      return input.size();
    }
  }
  if (parser_->is_header_done()) stage_ = Stage::reading_body;
  auto& message = parser_->get();
  if (parser_->is_done()) {
    finish(take_response());
  } else if (on_part_ && !message.body().empty() && message.result() == http::status::ok) {
    deadline_.cancel();
    const OnPart on_part = on_part_;
    on_part(std::exchange(message.body(), {}));
  }
  return used;
}

/// A body with neither a length nor chunks ends with the connection (RFC 9112 section 6.3).
void HttpClient::on_close(const Error& why) {
  if (on_response_ && stage_ == Stage::reading_body && parser_->need_eof()) return finish(take_response());
  finish(std::unexpected(why));
}

HttpClient::Response HttpClient::take_response() {
  auto& message = parser_->get();
  return {message.result_int(), std::string(message[http::field::content_type]),
          std::string(message[http::field::allow]), std::string(message[http::field::location]),
          std::move(message.body())};
}

void HttpClient::finish(Result<Response> response) {
  deadline_.cancel();
  dialling_.cancel();
  dial_.reset();
  if (!response || !parser_->keep_alive()) stream_.reset();
  if (on_response_) std::exchange(on_response_, nullptr)(std::move(response));
}

}  // namespace weft::io
