#include "cli/client.hpp"

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <boost/url/encode.hpp>
#include <boost/url/parse.hpp>
#include <boost/url/rfc/unreserved_chars.hpp>
#include <fstream>

#include "base/data_dir.hpp"
#include "io/base64.hpp"
#include "io/tls.hpp"

namespace weft::cli {
namespace {

std::string read_password(const std::filesystem::path& file) {
  std::ifstream stream(file);
  if (!stream) {
    const std::error_code cause(errno, std::generic_category());
    throw failure("cannot read {}: {}\nSet WEFT_PASSWORD, or {}.", file.string(), cause.message(),
                  cause == std::errc::permission_denied ? "run weft with sudo"
                                                        : "name weftd's data directory with --data-dir");
  }
  std::string password;
  std::getline(stream, password);
  if (password.ends_with('\r')) password.pop_back();
  return password;
}

/// The first string that one of the JSON pointers finds; empty if none does.
std::string first_text(const json::value& body, std::initializer_list<std::string_view> pointers) {
  for (const std::string_view pointer : pointers) {
    json::error_code error;
    const json::value* found = body.find_pointer(pointer, error);
    if (found != nullptr && found->is_string()) return std::string(found->get_string());
  }
  return "";
}

}  // namespace

std::string escape(std::string_view text) { return boost::urls::encode(text, boost::urls::unreserved_chars); }

Client::Client(std::string_view url, const std::filesystem::path& data_dir, std::string_view user,
               const std::filesystem::path& ca) {
  const auto parsed = boost::urls::parse_uri(url);
  const bool secure = parsed && parsed->scheme_id() == boost::urls::scheme::https;
  if (!parsed || (!secure && parsed->scheme_id() != boost::urls::scheme::http) ||
      parsed->encoded_host().empty() || parsed->has_userinfo()) {
    throw std::runtime_error("--url or WEFT_URL must have the form http://HOST:PORT or https://HOST:PORT");
  }
  if (secure) tls_ = or_throw(io::Tls::client({.ca = ca}));
  host_ = parsed->host_address();
  port_ = secure ? 443 : 80;
  if (parsed->has_port()) port_ = parsed->port_number();
  authority_ = std::string(parsed->encoded_host_and_port());
  base_path_ = std::string(parsed->encoded_path());
  if (base_path_.ends_with('/')) base_path_.pop_back();

  const char* given = std::getenv("WEFT_PASSWORD");
  const bool from_file = given == nullptr || *given == '\0';
  password_source_ = from_file ? (data_dir / password_file_name(user)).string() : "WEFT_PASSWORD";
  headers_ = fmt::format("Authorization: Basic {}\r\nContent-Type: application/json\r\nConnection: close\r\n",
                         io::basic_token(from_file ? read_password(password_source_) : given, user));
}

io::HttpClient::Response Client::exchange(const io::HttpClient::Request& request) const {
  using enum io::HttpClient::Stage;
  std::string why;
  for (const IpAddress& address : or_throw(io::resolve(host_))) {
    const Endpoint server{address, port_};
    io::Loop loop;
    io::HttpClient http(loop, server, {.tls = tls_, .server_name = host_});
    Result<io::HttpClient::Response> response;
    http.send(request, [&](auto outcome) {
      response = std::move(outcome);
      loop.stop();
    });
    loop.run();
    if (response) return std::move(*response);
    const Error& error = response.error();
    switch (http.stage()) {
      case connecting: break;
      case sent:
        throw failure("lost the connection to weftd: {}\nIf it has TLS, the URL must start with https.",
                      error.message);
      case reading_header: throw failure("{} did not answer with HTTP; is it weftd's API?", authority_);
      case reading_body: throw failure("the answer from {} is cut short: {}", authority_, error.message);
    }
    why += why.empty() ? "" : "; ";
    why += error == io::HttpClient::connect_timed_out ? fmt::format("{} does not answer", server)
                                                      : error.message;
  }
  throw failure("cannot reach weftd at {}: {}\nIs it running? Set WEFT_URL if it listens elsewhere{}.",
                authority_, why, tls_ ? ", and WEFT_CA if its authority is private" : "");
}

json::value Client::call(std::string_view method, std::string_view path, const json::value& body) const {
  const std::string text = call_raw(method, path, body.is_null() ? "" : json::serialize(body));
  json::error_code error;
  json::value value = text.empty() ? json::value() : json::parse(text, error);
  if (error) throw failure("the answer from {} is cut short or not JSON", authority_);
  return value;
}

std::string Client::call_raw(std::string_view method, std::string_view path, std::string_view payload) const {
  // No timeout, since an answer may wait for the switches.
  auto response = exchange({.method = method,
                            .target = base_path_ + std::string(path),
                            .headers = headers_,
                            .body = payload,
                            .connect_timeout = std::chrono::seconds(10),
                            .host = authority_});
  if (response.status < 300) return std::move(response.body);
  if (response.status == 401) throw failure("weftd refused the password in {}", password_source_);
  json::error_code error;
  const std::string message =
      first_text(json::parse(response.body, error),
                 {"/error/message", "/NeutronError/message", "/errors/error/0/error-message"});
  throw std::runtime_error(
      message.empty() ? fmt::format("HTTP status {} from {}", response.status, authority_) : message);
}

void Client::rpc(std::string_view name, json::object input) const {
  const json::value answer =
      call("POST", fmt::format("/restconf/operations/{}", name), json::object{{"input", std::move(input)}});
  constexpr std::string_view marker = "ErrorMessage: ";
  const std::string line = first_text(answer, {"/output/response", "/output/response/0"});
  if (line.contains(marker)) throw std::runtime_error(line.substr(line.find(marker) + marker.size()));
}

}  // namespace weft::cli
