// Calls etcd's v3 API through its JSON gateway, moving to the next server when one fails.
#pragma once

#include "base/json_field.hpp"
#include "io/http_client.hpp"
#include "store/shared.hpp"

namespace weft::store::etcd {

namespace json = boost::json;

constexpr std::chrono::milliseconds retry_pause{100};

struct Failure {
  std::string message;
  /// etcd has understood and said no, so asking again at once is of no use.
  bool refused = false;

  /// It then grants no lease and creates no key, until the operator has made room.
  bool is_full() const { return refused && message.contains("database space exceeded"); }
};

using Answer = std::expected<json::value, Failure>;

// The gateway leaves out zeros and empty fields, and writes numbers as strings and bytes in base64.
int64_t number(const json::value& object, std::string_view name);
std::string bytes(const json::value& object, std::string_view name);

/// What all connections share.
struct Client {
  io::Loop& loop;
  const EtcdOptions options;
  std::function<void(const std::string&)> on_problem;
  size_t server = 0;
  std::string token;
};

/// One connection, for one call at a time. A new call abandons the one before.
class Connection {
 public:
  using OnAnswer = std::function<void(const Answer&)>;
  /// A stream calls back for each message, and last with a failure.
  enum class Mode : uint8_t { once, stream };

  explicit Connection(Client& client) : client_(&client), pause_(client.loop) {}

  void call(std::string path, std::string body, Duration timeout, OnAnswer on_answer, Mode mode = Mode::once);
  /// Abandons the call, and runs `task` after a pause unless another call comes first.
  void after(Duration delay, std::function<void()> task);
  void cancel();
  /// Makes all connections start afresh with the next server.
  void fail_over(const std::string& why);

 private:
  struct Call {
    std::string path;
    std::string body;
    Duration timeout;
    OnAnswer on_answer;
    bool streams = false;
  };

  Result<> connect();
  void authenticate();
  void send();
  void on_part(std::string_view part);
  void finish(Answer answer);

  Client* client_;
  io::Timer pause_;
  size_t server_ = 0;
  std::unique_ptr<io::HttpClient> http_;
  std::shared_ptr<Call> call_;
  std::string unread_;
};

}  // namespace weft::store::etcd
