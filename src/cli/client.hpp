// A blocking client for weftd's API. Every failure is thrown as std::runtime_error, worded for the user.
#pragma once

#include <boost/json/value.hpp>
#include <filesystem>
#include <memory>
#include <string>

namespace weft::io {
class Tls;
}

namespace weft::cli {

namespace json = boost::json;

/// Percent-encodes one segment of a path, or one value of a query.
std::string escape(std::string_view text);

class Client {
 public:
  /// The password is $WEFT_PASSWORD, or else the user's in `data_dir`. Without `ca`, https trusts the
  /// system's.
  Client(std::string_view url, const std::filesystem::path& data_dir, std::string_view user,
         const std::filesystem::path& ca);

  /// Null for an answer without a body. A refusal is thrown.
  json::value call(std::string_view method, std::string_view path, const json::value& body = {}) const;
  json::value get(std::string_view path) const { return call("GET", path); }
  /// The same with bodies as they are.
  std::string call_raw(std::string_view method, std::string_view path, std::string_view payload) const;
  /// Throws a soft error too.
  void rpc(std::string_view name, json::object input) const;

 private:
  std::string exchange(std::string_view request) const;

  std::shared_ptr<const io::Tls> tls_;
  std::string host_;
  uint16_t port_ = 0;
  std::string authority_;
  std::string base_path_;
  std::string token_;
  std::string password_source_;
};

}  // namespace weft::cli
