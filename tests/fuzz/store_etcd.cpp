// etcd's answers, from a server on loopback, through the HTTP client to one of its three users.
//
// The first byte picks the user, and whether it logs in. Then come the answers, with a zero byte between
// them. One that starts with a brace is given a valid header.
#include "fuzz.hpp"
#include "io/base64.hpp"
#include "store/archive.hpp"
#include "store/etcd/committer.hpp"
#include "store/etcd/lease.hpp"
#include "store/etcd/replica.hpp"

namespace weft::fuzz {
namespace {

using namespace store::etcd;

enum class User : uint8_t { replica, lease, committer };
constexpr uint8_t logs_in = 4;

std::string as_http(std::string_view answer, bool streamed) {
  if (!answer.starts_with('{')) return std::string(answer);
  const std::string_view head = "HTTP/1.1 200 OK\r\nConnection: close\r\n";
  if (!streamed) return fmt::format("{}Content-Length: {}\r\n\r\n{}", head, answer.size(), answer);
  return fmt::format("{}Transfer-Encoding: chunked\r\n\r\n{:x}\r\n{}\r\n", head, answer.size(), answer);
}

/// Gives each connection one answer, and closes it. So its client never waits for a time-out.
struct Server {
  void accept(std::unique_ptr<io::Stream> accepted) {
    io::Stream& stream = *streams.emplace_back(std::move(accepted));
    stream.start({.on_input = [this, &stream](ByteView request) {
      const std::string answer = answers.empty() ? "" : std::string(answers.front());
      if (!answers.empty()) answers.erase(answers.begin());
      stream.send(bytes_of(as_http(answer, chars_of(request).starts_with("POST /v3/watch"))));
      stream.finish();
      return request.size();
    }});
  }

  io::Loop loop;
  std::vector<std::string_view> answers;
  std::vector<std::unique_ptr<io::Stream>> streams;
  std::unique_ptr<io::Listener> listener =
      io::Listener::open(loop, {address("127.0.0.1"), 0}, std::bind_front(&Server::accept, this)).value();
};

void follow(Client& client, const std::function<void()>& stop) {
  std::optional<Replica> replica;
  replica.emplace(client, Replica::Callbacks{.on_records =
                                                 [&](const auto& /*records*/, bool /*is_snapshot*/) {
                                                   std::ignore = replica->members();
                                                   std::ignore = replica->staged();
                                                 },
                                             .on_failure = [&](const auto&, bool) { stop(); }});
  replica->start();
  client.loop.run();
}

void hold_lease(Client& client, const std::function<void()>& stop) {
  Lease lease(client, {.on_granted = stop,
                       .on_lost = stop,
                       .is_wanted = [] { return true; },
                       .on_full = [&](Time) { stop(); }});
  lease.start({});
  client.loop.run();
}

void commit(Client& client, const std::function<void()>& stop) {
  size_t outcomes = 0;
  Committer committer(client, stop);
  committer.begin(5, std::nullopt, std::nullopt);
  committer.commit({{model::Kind::remark, "a", "{}"}}, [&](const Result<>& /*stored*/) {
    ++outcomes;
    stop();
  });
  client.loop.run();
  committer.end();
  require(outcomes == 1, "a commit has one outcome");
}

std::string entry(std::string_view name, std::string_view value) {
  return fmt::format(R"({{"key":"{}","value":"{}","mod_revision":"7","create_revision":"5","lease":"9"}})",
                     io::to_base64(fmt::format("/weft/{}", name)), io::to_base64(value));
}

Bytes script(User user, std::initializer_list<std::string> answers, uint8_t flags = 0) {
  Bytes all(1, std::to_underlying(user) | flags);
  for (const std::string& answer : answers) {
    all.insert(all.end(), answer.begin(), answer.end());
    all.push_back(0);
  }
  return all;
}

}  // namespace

void run(ByteView input) {
  if (input.empty()) return;
  Server server;
  server.answers = split(chars_of(input.subspan(1)), '\0');
  const std::function<void()> stop = [&] { server.loop.stop(); };
  Client client{server.loop,
                {.servers = {{"127.0.0.1", server.listener->local().port}},
                 .user = (input[0] & logs_in) != 0 ? "weft" : ""},
                [&](const std::string& /*problem*/) { stop(); }};
  switch (static_cast<User>(input[0] % logs_in)) {
    case User::replica: return follow(client, stop);
    case User::lease: return hold_lease(client, stop);
    default: return commit(client, stop);
  }
}

std::vector<Bytes> seeds() {
  const std::string format = entry(format_key, "1 id");
  const std::string staged =
      store::write_archive(std::vector<model::Record>{{model::Kind::remark, "a", "{}"}});
  const std::string piece = entry("staged/000000", staged);
  const auto page = [](const std::string& entries, std::string_view more = "") {
    return fmt::format(R"({{"header":{{"revision":"6"}},"kvs":[{}]{}}})", entries, more);
  };
  const auto event = [](const std::string& changed, std::string_view type) {
    return fmt::format(R"({{"result":{{"events":[{{"type":"{}","kv":{}}}]}}}})", type, changed) + "\n";
  };
  const std::string members =
      entry(leader_key, "192.0.2.1:1") + "," + entry("members/a", "192.0.2.1:1 [::1]:2 v");
  return {
      script(User::replica,
             {page(format + "," + members, R"(,"more":true)"), page(entry("records/remark/a", "weft {}")),
              event(piece, "PUT") + event(entry(committed_key, ""), "PUT") + event(piece, "DELETE")}),
      script(
          User::replica,
          {R"({"token":"t"})", page(""), "{}", page(format), "{\"result\":{\"compact_revision\":\"9\"}}\n"},
          logs_in),
      script(User::lease, {R"({"ID":"9","TTL":"2"})", "{}"}),
      script(User::committer, {R"({"succeeded":true})"}),
      script(User::committer,
             {R"({"responses":[{"response_range":{"kvs":[{"create_revision":"5","version":"2"}]}}]})"}),
      script(User::committer, {"HTTP/1.1 429 Full\r\nTransfer-Encoding: chunked\r\n\r\n24\r\n"
                               R"({"error":"x","message":"y","code":8})"
                               "\r\n0\r\nGrpc-Trailer: z\r\n\r\n"}),
  };
}

}  // namespace weft::fuzz
