#include "cli/client.hpp"

#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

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

namespace weft::cli {
namespace {

std::string last_system_error() { return std::generic_category().message(errno); }

class Socket {
 public:
  explicit Socket(const addrinfo& address) : descriptor_(socket(address.ai_family, SOCK_STREAM, 0)) {}
  ~Socket() { close(descriptor_); }
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;

  bool connect_to(const addrinfo& address) const {
    // This bounds connecting too. Reading is not bounded, since an answer may wait for the switches.
    const timeval patience{10, 0};
    setsockopt(descriptor_, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof(patience));
    if (connect(descriptor_, address.ai_addr, address.ai_addrlen) == 0) return true;
    if (errno == EINPROGRESS) errno = ETIMEDOUT;
    return false;
  }

  /// Sends all of `request`, and reads until the other end closes.
  std::string exchange(std::string_view request) const {
    while (!request.empty()) {
      request.remove_prefix(checked(send(descriptor_, request.data(), request.size(), MSG_NOSIGNAL)));
    }
    std::string answer;
    std::array<char, 65536> buffer{};
    while (const size_t size = checked(recv(descriptor_, buffer.data(), buffer.size(), 0))) {
      answer.append(buffer.data(), size);
    }
    return answer;
  }

 private:
  static size_t checked(ssize_t size) {
    if (size < 0) throw std::runtime_error("lost the connection to weftd: " + last_system_error());
    return static_cast<size_t>(size);
  }

  int descriptor_;
};

std::string read_password(const std::filesystem::path& file) {
  std::ifstream stream(file);
  if (!stream) {
    throw std::runtime_error(
        fmt::format("cannot read {}: {}\nSet WEFT_PASSWORD, or name weftd's data directory with --data-dir.",
                    file.string(), last_system_error()));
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

Client::Client(std::string_view url, const std::filesystem::path& data_dir) {
  const auto parsed = boost::urls::parse_uri(url);
  if (!parsed || parsed->scheme_id() != boost::urls::scheme::http || parsed->encoded_host().empty() ||
      parsed->has_userinfo()) {
    throw std::runtime_error("--url or WEFT_URL must have the form http://HOST:PORT");
  }
  host_ = parsed->host_address();
  port_ = parsed->has_port() ? std::string(parsed->port()) : "80";
  authority_ = std::string(parsed->encoded_host_and_port());
  base_path_ = std::string(parsed->encoded_path());
  if (base_path_.ends_with('/')) base_path_.pop_back();

  const char* given = std::getenv("WEFT_PASSWORD");
  const bool from_file = given == nullptr || *given == '\0';
  password_source_ = from_file ? (data_dir / password_file_name).string() : "WEFT_PASSWORD";
  token_ = io::basic_token(from_file ? read_password(password_source_) : given);
}

std::string Client::exchange(std::string_view request) const {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (const int error = getaddrinfo(host_.c_str(), port_.c_str(), &hints, &found); error != 0) {
    throw std::runtime_error(fmt::format("cannot find {}: {}", authority_, gai_strerror(error)));
  }
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> addresses(found, freeaddrinfo);
  std::string why;
  for (const addrinfo* address = found; address != nullptr; address = address->ai_next) {
    const Socket socket(*address);
    if (socket.connect_to(*address)) return socket.exchange(request);
    why = last_system_error();
  }
  throw std::runtime_error(fmt::format(
      "cannot reach weftd at {}: {}\nIs it running? Set WEFT_URL if it listens elsewhere.", authority_, why));
}

json::value Client::call(std::string_view method, std::string_view path, const json::value& body) const {
  const std::string payload = body.is_null() ? "" : json::serialize(body);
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
  json::error_code error;
  json::value value = text.empty() ? json::value() : json::parse(text, error);
  if (*status >= 300) {
    const std::string message =
        first_text(value, {"/error/message", "/NeutronError/message", "/errors/error/0/error-message"});
    throw std::runtime_error(message.empty() ? fmt::format("HTTP status {} from {}", *status, authority_)
                                             : message);
  }
  if (error) throw std::runtime_error(fmt::format("the answer from {} is cut short or not JSON", authority_));
  return value;
}

void Client::rpc(std::string_view name, json::object input) const {
  const json::value answer =
      call("POST", fmt::format("/restconf/operations/{}", name), json::object{{"input", std::move(input)}});
  constexpr std::string_view marker = "ErrorMessage: ";
  const std::string line = first_text(answer, {"/output/response", "/output/response/0"});
  if (line.contains(marker)) throw std::runtime_error(line.substr(line.find(marker) + marker.size()));
}

}  // namespace weft::cli
