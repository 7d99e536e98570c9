// JSON-RPC 1.0 as OVSDB uses it (RFC 7047 section 4).
#pragma once

#include <boost/json/stream_parser.hpp>
#include <boost/json/value.hpp>

#include "base/bytes.hpp"
#include "base/error.hpp"

namespace weft::ovsdb {

namespace json = boost::json;

struct Message {
  /// Empty in a reply.
  std::string method;
  /// Null in a notification.
  json::value id;
  /// A request's params, or a reply's result.
  json::value content;
  /// Why the request failed, fit for a log.
  std::optional<std::string> error;
};

/// Cuts a byte stream into messages. It looks at each byte once, however the stream is split.
class Framer {
 public:
  static constexpr size_t default_limit = size_t{128} << 20;

  explicit Framer(size_t size_limit = default_limit) : size_limit_(size_limit) {}

  /// Consumes `input` up to the end of the next message, or all of it. After an error the stream is useless.
  Result<std::optional<Message>> next(ByteView& input);

 private:
  json::stream_parser parser_;
  size_t size_limit_;
  size_t size_ = 0;
};

std::string encode_request(std::string_view method, const json::array& params, const json::value& id);
std::string encode_reply(const json::value& result, const json::value& id);

/// The first error in the result of a transaction (RFC 7047 section 4.1.3).
Result<> check_transaction(const json::value& result);

}  // namespace weft::ovsdb
