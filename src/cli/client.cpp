#include "cli/client.hpp"

#include <array>
#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>
#include <boost/url/encode.hpp>
#include <boost/url/parse.hpp>
#include <boost/url/rfc/unreserved_chars.hpp>
#include <fstream>

#include "base/data_dir.hpp"
#include "base/text.hpp"
#include "io/basic_auth.hpp"
#include "io/resolver.hpp"
#include "io/tls.hpp"

namespace weft::cli {
namespace {

constexpr std::chrono::seconds connect_time{10};

Result<std::unique_ptr<io::Stream>> dial(io::Loop& loop, const Endpoint& remote,
                                         const io::Dial::Options& options) {
  Result<std::unique_ptr<io::Stream>> result = fail("{} does not answer", remote);
  io::Timer deadline(loop);
  deadline.after(connect_time, [&] { loop.stop(); });
  const auto attempt = io::Dial::start(loop, remote, options, [&](auto stream) {
    result = std::move(stream);
    loop.stop();
  });
  loop.run();
  return result;
}

/// Reads until the other end closes, with no deadline, since an answer may wait for the switches.
std::string converse(io::Loop& loop, io::Stream& stream, std::string_view request) {
  std::string answer;
  Error ending;
  stream.start({.on_input =
                    [&](ByteView input) {
                      answer.append(reinterpret_cast<const char*>(input.data()), input.size());
                      return input.size();
                    },
                .on_close =
                    [&](const Error& why) {
                      ending = why;
                      loop.stop();
                    }});
  stream.send({reinterpret_cast<const uint8_t*>(request.data()), request.size()});
  loop.run();
  if (!answer.empty()) return answer;
  throw std::runtime_error(fmt::format(
      "lost the connection to weftd: {}\nIf it has TLS, the URL must start with https.", ending.message));
}

std::string read_password(const std::filesystem::path& file) {
  std::ifstream stream(file);
  if (!stream) {
    const std::error_code cause(errno, std::generic_category());
    throw std::runtime_error(
        fmt::format("cannot read {}: {}\nSet WEFT_PASSWORD, or {}.", file.string(), cause.message(),
                    cause == std::errc::permission_denied ? "run weft with sudo"
                                                          : "name weftd's data directory with --data-dir"));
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
  token_ = io::basic_token(from_file ? read_password(password_source_) : given, user);
}

std::string Client::exchange(std::string_view request) const {
  std::string why;
  for (const IpAddress& address : or_throw(io::resolve(host_))) {
    io::Loop loop;
    const auto stream = dial(loop, {address, port_}, {.tls = tls_, .server_name = host_});
    if (stream) return converse(loop, **stream, request);
    why += (why.empty() ? "" : "; ") + stream.error().message;
  }
  throw std::runtime_error(
      fmt::format("cannot reach weftd at {}: {}\nIs it running? Set WEFT_URL if it listens elsewhere{}.",
                  authority_, why, tls_ ? ", and WEFT_CA if its authority is private" : ""));
}

json::value Client::call(std::string_view method, std::string_view path, const json::value& body) const {
  const std::string text = call_raw(method, path, body.is_null() ? "" : json::serialize(body));
  json::error_code error;
  json::value value = text.empty() ? json::value() : json::parse(text, error);
  if (error) throw std::runtime_error(fmt::format("the answer from {} is cut short or not JSON", authority_));
  return value;
}

std::string Client::call_raw(std::string_view method, std::string_view path, std::string_view payload) const {
  // With HTTP/1.0 the answer is never chunked, and ends when the connection does.
  const std::string answer =
      exchange(fmt::format("{} {}{} HTTP/1.0\r\nHost: {}\r\nAuthorization: Basic {}\r\n"
                           "Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{}",
                           method, base_path_, path, authority_, token_, payload.size(), payload));
  const size_t end_of_header = answer.find("\r\n\r\n");
  const auto status = answer.starts_with("HTTP/1.") && end_of_header != std::string::npos
                          ? parse_number<unsigned>(answer.substr(std::string_view("HTTP/1.1 ").size(), 3))
                          : std::nullopt;
  if (!status)
    throw std::runtime_error(fmt::format("{} did not answer with HTTP; is it weftd's API?", authority_));
  if (status == 401)
    throw std::runtime_error(fmt::format("weftd refused the password in {}", password_source_));

  const std::string_view text = std::string_view(answer).substr(end_of_header + 4);
  if (*status >= 300) {
    json::error_code error;
    const json::value value = json::parse(text, error);
    const std::string message =
        first_text(value, {"/error/message", "/NeutronError/message", "/errors/error/0/error-message"});
    throw std::runtime_error(message.empty() ? fmt::format("HTTP status {} from {}", *status, authority_)
                                             : message);
  }
  return std::string(text);
}

void Client::rpc(std::string_view name, json::object input) const {
  const json::value answer =
      call("POST", fmt::format("/restconf/operations/{}", name), json::object{{"input", std::move(input)}});
  constexpr std::string_view marker = "ErrorMessage: ";
  const std::string line = first_text(answer, {"/output/response", "/output/response/0"});
  if (line.contains(marker)) throw std::runtime_error(line.substr(line.find(marker) + marker.size()));
}

}  // namespace weft::cli
