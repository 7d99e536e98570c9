#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <csignal>
#include <thread>

#include "io/tls.hpp"
#include "support/ovs_tools.hpp"

namespace weft::io {
namespace {

using namespace std::chrono_literals;
using testing::HasSubstr;

Endpoint any_port(std::string_view address) { return {IpAddress::parse(address).value(), 0}; }

Bytes pattern(size_t size) {
  Bytes bytes(size);
  for (size_t i = 0; i < size; ++i) bytes[i] = static_cast<uint8_t>(i % 251);
  return bytes;
}

class Io : public testing::Test {
 protected:
  void run_until(const std::function<bool()>& done) {
    const Time deadline = Loop::now() + 60s;
    Timer poll(loop);
    while (!done()) {
      ASSERT_LT(Loop::now(), deadline);
      poll.after(1ms, [this] { loop.stop(); });
      loop.run();
    }
  }

  void listen() {
    listener =
        Listener::open(
            loop, any_port("127.0.0.1"), [this](auto stream) { server = std::move(stream); }, server_tls)
            .value();
  }

  void dial(const Endpoint& remote, const Dial::Options& options = {}) {
    attempt = Dial::start(loop, remote, options, [this](Result<std::unique_ptr<Stream>> stream) {
      if (stream) {
        client = std::move(*stream);
      } else {
        failure = stream.error().message;
      }
      attempt.reset();
    });
  }

  void listen_and_dial(const Dial::Options& options = {}) {
    listen();
    dial(listener->local(), options);
  }

  void connect(const Dial::Options& options = {}) {
    listen_and_dial(options);
    run_until([this] { return client && server; });
  }

  const std::string& await_failure() {
    run_until([this] { return !failure.empty(); });
    return failure;
  }

  void watch_client() {
    client->start({.on_close = [this](const Error& why) { failure = why.message; }});
  }

  /// The client sends more than the sockets hold, finishes, and is destroyed at once.
  void expect_delivery_after_finish() {
    const Bytes data = pattern(6'000'000);
    client->send(data);
    client->finish();
    client.reset();
    EXPECT_EQ(await_failure(), "closed by the other end");
    EXPECT_TRUE(received == data);
  }

  /// Collects the server's input in whole records.
  void receive(size_t record) {
    server->start({.on_input =
                       [this, record](ByteView input) {
                         const ByteView whole = input.first(input.size() / record * record);
                         received.insert(received.end(), whole.begin(), whole.end());
                         return whole.size();
                       },
                   .on_close = [this](const Error& why) { failure = why.message; }});
  }

  Loop loop;
  std::shared_ptr<const Tls> server_tls;
  std::unique_ptr<Listener> listener;
  std::unique_ptr<Dial> attempt;
  std::unique_ptr<Stream> client;
  std::unique_ptr<Stream> server;
  Bytes received;
  std::string failure;
};

TEST_F(Io, KeepsUnconsumedInputAndReportsTheDrain) {
  connect();
  receive(1000);
  int drains = 0;
  client->start({.on_input = [](ByteView input) { return input.size(); }, .on_drained = [&] { ++drains; }});
  const Bytes data = pattern(8'000'000);
  client->send(data);
  EXPECT_EQ(client->queued(), data.size());
  run_until([&] { return received.size() == data.size(); });
  EXPECT_TRUE(received == data);
  EXPECT_EQ(client->queued(), 0);
  EXPECT_EQ(drains, 1);
}

TEST_F(Io, FinishDeliversTheQueueAfterDestructionAndDespiteUnreadInput) {
  connect();
  receive(1);
  server->send(pattern(10));
  expect_delivery_after_finish();
}

TEST_F(Io, AStreamCanBeDestroyedInItsOwnCallback) {
  connect();
  int calls = 0;
  server->start({.on_input =
                     [&](ByteView input) {
                       server.reset();
                       EXPECT_LE(input.size(), 65536);
                       ++calls;
                       return input.size();
                     },
                 .on_close = [&](const Error&) { ++calls; }});
  watch_client();
  client->send(pattern(1'000'000));
  await_failure();
  EXPECT_EQ(calls, 1);
}

TEST_F(Io, DialsFromTheGivenSource) {
  const IpAddress source = any_port("127.0.0.7").address;
  connect({.source = source, .hop_limit = 1});
  EXPECT_EQ(server->remote().address, source);
  EXPECT_EQ(server->remote(), client->local());
  EXPECT_EQ(client->remote(), listener->local());
}

TEST_F(Io, ErrorsNameTheirCause) {
  listen();
  const Endpoint taken = listener->local();
  EXPECT_THAT(Listener::open(loop, taken, {}).error().message, HasSubstr("already in use"));
  EXPECT_THAT(listener->set_md5_key(taken.address, std::string(81, 'k')).error().message, HasSubstr("80"));
  listener.reset();
  dial(taken);
  EXPECT_THAT(await_failure(), HasSubstr("refused"));
}

TEST_F(Io, AcceptsAgainAfterRunningOutOfDescriptors) {
  listen_and_dial();
  rlimit usual{};
  getrlimit(RLIMIT_NOFILE, &usual);
  const rlimit none{0, usual.rlim_max};
  setrlimit(RLIMIT_NOFILE, &none);
  run_until([&] { return client != nullptr; });
  setrlimit(RLIMIT_NOFILE, &usual);
  EXPECT_EQ(server, nullptr);
  run_until([&] { return server != nullptr; });
}

TEST_F(Io, AnExpiredTimerCanStillBeCancelledReplacedOrDestroyed) {
  std::string calls;
  Timer first(loop);
  Timer cancelled(loop);
  Timer replaced(loop);
  auto destroyed = std::make_unique<Timer>(loop);
  first.after(-1h, [&] {
    cancelled.cancel();
    destroyed.reset();
    replaced.after(0s, [&] { calls += "new"; });
  });
  for (Timer* timer : {&cancelled, &replaced, destroyed.get()}) timer->after(0s, [&] { calls += "old"; });
  run_until([&] { return calls.ends_with("new"); });
  EXPECT_EQ(calls, "new");
}

TEST_F(Io, HearsOtherThreadsAndSignals) {
  bool terminated = false;
  loop.on_termination([&] { terminated = true; });
  const std::jthread other([&] { loop.post([] { std::raise(SIGTERM); }); });
  run_until([&] { return terminated; });
}

TEST_F(Io, PausedInputWaits) {
  connect();
  receive(1);
  server->pause_input(true);
  client->send(pattern(10));
  run_until([&, turns = 0]() mutable { return ++turns > 20; });
  EXPECT_TRUE(received.empty());
  server->pause_input(false);
  run_until([&] { return received.size() == 10; });
}

class Secured : public Io {
 protected:
  Secured() {
    issue("ca");
    issue_by_ca("weft", "-addext subjectAltName=DNS:weft.example,IP:127.0.0.1");
    issue_by_ca("host", "-addext subjectAltName=DNS:a.example,DNS:b");
    server_tls = Tls::server(files("weft")).value();
  }

  void openssl(const std::string& arguments) const {
    testing_ovs::shell(fmt::format("cd {} && openssl {}", folder.path(), arguments));
  }

  void issue(std::string_view name, std::string_view more = "") const {
    openssl(fmt::format("req -x509 -newkey ed25519 -nodes -subj /CN={0} -keyout {0}.key -out {0}.pem {1}",
                        name, more));
  }

  void issue_by_ca(std::string_view name, std::string_view more = "") const {
    issue(name, fmt::format("-CA ca.pem -CAkey ca.key {}", more));
  }

  TlsOptions files(std::string_view name, std::string_view ca = "ca") const {
    const auto file = [&](std::string_view stem, std::string_view type) {
      return stem.empty() ? "" : fmt::format("{}/{}.{}", folder.path(), stem, type);
    };
    return {file(name, "pem"), file(name, "key"), file(ca, "pem")};
  }

  /// In TLS 1.3 a client hears only after its handshake that it is refused.
  std::string refusal(const TlsOptions& options, const std::string& server_name = "") {
    failure.clear();
    client.reset();
    listen_and_dial({.tls = Tls::client(options).value(), .server_name = server_name});
    run_until([&] { return client || !failure.empty(); });
    if (client) watch_client();
    run_until([&] { return server || !failure.empty(); });
    EXPECT_EQ(server, nullptr);
    return failure;
  }

  testing_ovs::ScratchFolder folder;
};

TEST_F(Secured, CarriesDataAndNamesBothEnds) {
  connect({.tls = Tls::client(files("host")).value(), .server_name = "weft.example"});
  EXPECT_THAT(server->peer_names(), testing::ElementsAre("a.example", "b"));
  EXPECT_THAT(client->peer_names(), testing::ElementsAre("weft.example"));
  receive(1000);
  expect_delivery_after_finish();
}

TEST_F(Secured, KeepsWhatArrivesWithTheHandshakeAndCanBeDestroyedInACallback) {
  issue_by_ca("old");
  listen();
  attempt =
      Dial::start(loop, listener->local(), {.tls = Tls::client(files("old")).value()}, [&](auto stream) {
        stream.value()->send(pattern(10));
        stream.value()->finish();
      });
  run_until([&] { return server != nullptr; });
  EXPECT_THAT(server->peer_names(), testing::ElementsAre("old"));
  server->start({.on_input =
                     [&](ByteView input) {
                       server.reset();
                       received.assign(input.begin(), input.end());
                       return input.size();
                     },
                 .on_close = [](const Error&) { ADD_FAILURE(); }});
  run_until([&] { return server == nullptr; });
  EXPECT_EQ(received, pattern(10));
}

TEST_F(Secured, RefusesStrangersOnBothSides) {
  issue("stranger");
  EXPECT_THAT(refusal(files("stranger")), HasSubstr("unknown ca"));
  issue_by_ca("nameless", "-subj /O=nobody");
  EXPECT_THAT(refusal(files("nameless")), Not(testing::IsEmpty()));
  EXPECT_THAT(refusal(files("")), HasSubstr("certificate required"));
  EXPECT_THAT(refusal(files("host", "stranger")), HasSubstr("its certificate is refused"));
  EXPECT_THAT(refusal(files("host"), "other.example"), HasSubstr("hostname mismatch"));
  EXPECT_THAT(refusal(files("host"), "127.0.0.2"), HasSubstr("IP address mismatch"));
}

TEST_F(Secured, RefusesARevokedCertificate) {
  std::ofstream(folder.path() + "/index").flush();
  std::ofstream(folder.path() + "/ca.conf")
      << "[ca]\ndatabase=index\ndefault_md=default\ndefault_crl_days=1\n";
  const std::string authority = "ca -config ca.conf -name ca -cert ca.pem -keyfile ca.key ";
  openssl(authority + "-revoke host.pem");
  openssl(authority + "-gencrl | cat ca.pem - > both.pem");
  server_tls = Tls::server(files("weft", "both")).value();
  EXPECT_THAT(refusal(files("host")), HasSubstr("revoked"));
  client.reset();
  connect({.tls = Tls::client(files("weft")).value()});
}

TEST_F(Secured, HandshakesAreLimitedInTimeAndNumber) {
  TlsOptions hasty = files("weft");
  hasty.handshake_timeout = 50ms;
  TlsOptions narrow = files("weft");
  narrow.handshake_timeout = 1h;
  narrow.max_handshakes = 1;
  for (const TlsOptions& options : {hasty, narrow}) {
    server_tls = Tls::server(options).value();
    listen_and_dial();
    run_until([&] { return client != nullptr; });
    bool closed = false;
    const auto silent = std::move(client);
    silent->start({.on_close = [&](const Error&) { closed = true; }});
    if (options.max_handshakes == 1) dial(listener->local());
    run_until([&] { return closed && !attempt; });
    client.reset();
  }
  server_tls.reset();
  listen_and_dial({.tls = Tls::client(hasty).value()});
  EXPECT_THAT(await_failure(), HasSubstr("timed out"));
}

TEST_F(Secured, BadFilesAreNamed) {
  EXPECT_THAT(Tls::server(files("absent")).error().message, HasSubstr("absent.pem: No such file"));
  EXPECT_THAT(Tls::client(files("", "absent")).error().message, HasSubstr("absent.pem: No such file"));
  EXPECT_THAT(Tls::server({files("weft").certificate, files("host").key}).error().message,
              HasSubstr("host.key: key values mismatch"));
}

}  // namespace
}  // namespace weft::io
