#include "store/etcd/client.hpp"

#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "io/base64.hpp"

namespace weft::store::etcd {
namespace {

// Without it, a server that is cut off from its own cluster keeps a watch open and silent.
constexpr std::string_view require_leader = "Grpc-Metadata-hasleader: true\r\n";

Failure failure_in(const json::value& error) {
  const json::value& message = member_of(error, "message");
  const std::string text(message.is_string() ? std::string_view(message.get_string()) : "an error");
  constexpr uint8_t invalid_argument = 3, permission_denied = 7, exhausted = 8, failed_precondition = 9;
  const int64_t code = std::max(number(error, "code"), number(error, "grpc_code"));
  const bool lasting = code == invalid_argument || code == permission_denied || code == exhausted ||
                       code == failed_precondition;
  return {quote(text), lasting && !text.contains("auth store is old") && !text.contains("too many requests")};
}

Answer read_message(std::string_view text, unsigned status) {
  json::error_code error;
  json::value value = json::parse(text, error);
  if (!value.is_object())
    return std::unexpected(Failure{fmt::format("it answers {} {}", status, quote(text)), status / 100 == 4});
  // A streaming call wraps each message.
  if (const json::value& why = member_of(value, "error"); !why.is_null() || status != 200)
    return std::unexpected(failure_in(why.is_object() ? why : value));
  json::value* result = value.get_object().if_contains("result");
  return Answer(std::in_place, std::move(result != nullptr ? *result : value));
}

Answer read_response(const Result<io::HttpClient::Response>& response) {
  if (!response) return std::unexpected(Failure{response.error().message});
  return read_message(response->body, response->status);
}

}  // namespace

int64_t number(const json::value& object, std::string_view name) {
  const json::value& value = member_of(object, name);
  if (value.is_string()) return parse_number<int64_t>(value.get_string()).value_or(0);
  return value.is_int64() ? value.get_int64() : 0;
}

std::string bytes(const json::value& object, std::string_view name) {
  const json::string* text = member_of(object, name).if_string();
  return text != nullptr ? io::from_base64(*text).value_or("") : "";
}

void Connection::after(Duration delay, std::function<void()> task) {
  cancel();
  pause_.after(delay, std::move(task));
}

void Connection::cancel() {
  pause_.cancel();
  if (std::exchange(call_, nullptr)) http_.reset();
  unread_.clear();
}

void Connection::fail_over(const std::string& why) {
  const EtcdOptions::Server& server = client_->options.servers[server_];
  client_->on_problem(fmt::format("etcd at {} port {}: {}", server.host, server.port, why));
  http_.reset();
  if (client_->server != server_) return;
  client_->server = (server_ + 1) % client_->options.servers.size();
  client_->token.clear();
}

void Connection::call(std::string path, std::string body, Duration timeout, OnAnswer on_answer, Mode mode) {
  cancel();
  call_ = std::make_shared<Call>(
      Call{std::move(path), std::move(body), timeout, std::move(on_answer), mode == Mode::stream});
  if (const auto connected = connect(); !connected) {
    pause_.after({}, [this, why = connected.error().message] { finish(std::unexpected(Failure{why})); });
  } else if (!client_->options.user.empty() && client_->token.empty()) {
    authenticate();
  } else {
    send();
  }
}

Result<> Connection::connect() {
  if (std::exchange(server_, client_->server) == client_->server && http_) return {};
  const EtcdOptions::Server& server = client_->options.servers[server_];
  const auto addresses = io::resolve(server.host);
  if (!addresses) return std::unexpected(addresses.error());
  http_ = std::make_unique<io::HttpClient>(
      client_->loop, Endpoint{addresses->front(), server.port},
      io::Dial::Options{.tls = client_->options.tls, .server_name = server.host});
  return {};
}

void Connection::authenticate() {
  const std::string body =
      json::serialize(json::object{{"name", client_->options.user}, {"password", client_->options.password}});
  http_->send({"POST", "/v3/auth/authenticate", require_leader, body, call_->timeout},
              [this](const auto& response) {
                Answer answer = read_response(response);
                if (!answer) return finish(std::move(answer));
                const json::string* token = member_of(*answer, "token").if_string();
                // It goes into a header.
                const auto is_visible = [](char letter) { return letter > ' ' && letter <= '~'; };
                if (token == nullptr || !std::ranges::all_of(*token, is_visible))
                  return finish(std::unexpected(Failure{"it gives no token"}));
                client_->token = std::string_view(*token);
                send();
              });
}

void Connection::send() {
  std::string headers(require_leader);
  if (!client_->token.empty()) headers += fmt::format("Authorization: {}\r\n", client_->token);
  http_->send(
      {"POST", call_->path, headers, call_->body, call_->timeout},
      [this](const auto& response) {
        Answer answer = read_response(response);
        if (answer && call_->streams) return finish(std::unexpected(Failure{"it has ended the watch"}));
        finish(std::move(answer));
      },
      call_->streams ? io::HttpClient::OnPart([this](std::string_view part) { on_part(part); }) : nullptr);
}

void Connection::on_part(std::string_view part) {
  const std::shared_ptr<Call> call = call_;
  for (size_t end = 0; (end = part.find('\n')) != std::string_view::npos; part.remove_prefix(end + 1)) {
    Answer answer = read_message(std::exchange(unread_, {}).append(part.substr(0, end)), 200);
    if (!answer) return finish(std::move(answer));
    call->on_answer(answer);
    if (call_ != call) return;
  }
  unread_ += part;
  if (unread_.size() > io::HttpClient::largest_body)
    finish(std::unexpected(Failure{"a message is too long"}));
}

void Connection::finish(Answer answer) {
  if (!answer) fail_over(answer.error().message);
  std::exchange(call_, nullptr)->on_answer(answer);
}

}  // namespace weft::store::etcd
