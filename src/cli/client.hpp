// A blocking client for weftd's API. Every failure is thrown as std::runtime_error, worded for the user.
#pragma once

#include <boost/json/value.hpp>
#include <filesystem>
#include <memory>
#include <string>

#include "io/http_client.hpp"

namespace weft::cli {

namespace json = boost::json;

template <class... Args>
std::runtime_error failure(fmt::format_string<Args...> format, Args&&... args) {
  return std::runtime_error(fmt::format(format, std::forward<Args>(args)...));
}

/// Percent-encodes one segment of a path, or one value of a query.
std::string escape(std::string_view text);

class Client {
 public:
  /// The password is $WEFT_PASSWORD, or else is read from the user's file in `data_dir`. Without `ca`, https
  /// trusts the system's certificate authorities.
  Client(std::string_view url, const std::filesystem::path& data_dir, std::string_view user,
         const std::filesystem::path& ca);

  /// Null for an answer without a body. A refusal is thrown.
  json::value call(std::string_view method, std::string_view path, const json::value& body = {}) const;
  json::value get(std::string_view path) const { return call("GET", path); }
  void erase(std::string_view path) const { call("DELETE", path); }
  /// Like call(), for bodies that are not to be parsed.
  std::string call_raw(std::string_view method, std::string_view path, std::string_view payload) const;
  /// Also throws for an error that the operation reports inside a successful answer, as NetVirt does.
  void rpc(std::string_view name, json::object input) const;

 private:
  /// Tries each of the host's addresses, until one takes the connection.
  io::HttpClient::Response exchange(const io::HttpClient::Request& request) const;

  std::shared_ptr<const io::Tls> tls_;
  std::string host_;
  uint16_t port_ = 0;
  std::string authority_;
  std::string base_path_;
  std::string headers_;
  std::string password_source_;
};

}  // namespace weft::cli
