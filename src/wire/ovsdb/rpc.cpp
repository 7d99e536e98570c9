#include "wire/ovsdb/rpc.hpp"

#include <boost/json/serialize.hpp>

#include "base/json_field.hpp"

namespace weft::ovsdb {
namespace {

std::string describe_error(const json::value& error) {
  if (error.is_string()) return quote(error.get_string());
  const json::string* name = member_of(error, "error").if_string();
  const json::string* details = member_of(error, "details").if_string();
  if (name != nullptr && details != nullptr) return quote(*name) + ": " + quote(*details);
  return quote(json::serialize(error));
}

Result<Message> to_message(json::value document) {
  auto* object = document.if_object();
  if (object == nullptr) return fail("a JSON-RPC message is not an object");
  Message message{.id = std::move((*object)["id"])};
  if (const auto* method = object->if_contains("method")) {
    if (!method->is_string() || method->get_string().empty()) return fail("a JSON-RPC method has no name");
    message.method = std::string_view(method->get_string());
    message.content = std::move((*object)["params"]);
    if (!message.content.is_array()) return fail("the params of {} are not an array", quote(message.method));
    return message;
  }
  if (message.id.is_null()) return fail("a JSON-RPC message has neither method nor id");
  message.content = std::move((*object)["result"]);
  if (const json::value& error = (*object)["error"]; !error.is_null()) message.error = describe_error(error);
  return message;
}

}  // namespace

Result<std::optional<Message>> Framer::next(ByteView& input) {
  const ByteView allowed = input.first(std::min(input.size(), size_limit_ - size_));
  json::error_code error;
  const size_t used =
      parser_.write_some(reinterpret_cast<const char*>(allowed.data()), allowed.size(), error);
  if (error) return fail("bad JSON: {}", error.message());
  input = input.subspan(used);
  size_ += used;
  if (!parser_.done()) {
    if (size_ >= size_limit_) return fail("a JSON-RPC message is longer than {} bytes", size_limit_);
    return std::nullopt;
  }
  auto message = to_message(parser_.release());
  parser_.reset();
  size_ = 0;
  if (!message) return std::unexpected(message.error());
  return std::move(*message);
}

std::string encode_request(std::string_view method, const json::array& params, const json::value& id) {
  return fmt::format(R"({{"method":"{}","params":{},"id":{}}})", method, json::serialize(params),
                     json::serialize(id));
}

std::string encode_reply(const json::value& result, const json::value& id) {
  return fmt::format(R"({{"result":{},"error":null,"id":{}}})", json::serialize(result), json::serialize(id));
}

Result<> check_transaction(const json::value& result) {
  if (!result.is_array()) return fail("the result of a transaction is not an array");
  for (const json::value& outcome : result.get_array()) {
    if (outcome.is_object() && outcome.get_object().contains("error"))
      return fail("{}", describe_error(outcome));
  }
  return {};
}

}  // namespace weft::ovsdb
