#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>

#include <csignal>
#include <thread>

#include "io/stream.hpp"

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
    listener = Listener::open(loop, any_port("127.0.0.1"), [this](auto stream) {
                 server = std::move(stream);
               }).value();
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

  void connect(const Dial::Options& options = {}) {
    listen();
    dial(listener->local(), options);
    run_until([this] { return client && server; });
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
  const Bytes data = pattern(6'000'000);
  client->send(data);
  client->finish();
  client.reset();
  run_until([&] { return !failure.empty(); });
  EXPECT_EQ(failure, "closed by the other end");
  EXPECT_TRUE(received == data);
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
  client->start({.on_close = [&](const Error& why) { failure = why.message; }});
  client->send(pattern(1'000'000));
  run_until([&] { return !failure.empty(); });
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
  run_until([&] { return !failure.empty(); });
  EXPECT_THAT(failure, HasSubstr("refused"));
}

TEST_F(Io, AcceptsAgainAfterRunningOutOfDescriptors) {
  listen();
  dial(listener->local());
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

}  // namespace
}  // namespace weft::io
