#include "metadata/http.hpp"

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>

namespace weft::metadata {

namespace http = boost::beast::http;

std::string Response::serialise() const {
  return fmt::format(
      "HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{}", status,
      std::string_view(http::obsolete_reason(http::int_to_status(status))), content_type, body.size(), body);
}

struct RequestReader::Parser {
  http::request_parser<http::string_body> request;
  std::string unread;
};

RequestReader::RequestReader() : parser_(std::make_unique<Parser>()) {
  parser_->request.header_limit(size_limit);
  parser_->request.body_limit(size_limit);
}

RequestReader::~RequestReader() = default;

Result<std::optional<Request>> RequestReader::add(std::string_view bytes) {
  auto& [request, unread] = *parser_;
  unread += bytes;
  while (!request.is_done()) {
    if (unread.empty()) return std::nullopt;
    boost::beast::error_code error;
    unread.erase(0, request.put(boost::asio::buffer(unread), error));
    if (error == http::error::need_more && unread.size() <= size_limit) return std::nullopt;
    if (error) return fail("the request cannot be read: {}", error.message());
  }
  const auto& message = request.get();
  Request whole{std::string(message.method_string()), std::string(message.target()), message.body()};
  const auto is_plain = [](char letter) { return letter > ' ' && letter < 0x7f; };
  if (!whole.target.starts_with('/') || !std::ranges::all_of(whole.target, is_plain))
    return fail("the request's target is not a path");
  return whole;
}

}  // namespace weft::metadata
