#include "io/http_client.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

namespace weft::io {
namespace {

class Http : public testing::Test {
 protected:
  /// Asks a server that sends `answer` and then closes the connection.
  Result<HttpClient::Response> ask(std::string_view answer, std::string_view host = {}) {
    Loop loop;
    std::unique_ptr<Stream> server;
    const auto reply = [&](ByteView input) {
      request.assign(input.begin(), input.end());
      server->send(Bytes(answer.begin(), answer.end()));
      server->finish();
      return input.size();
    };
    const auto listener = Listener::open(loop, {IpAddress::parse("127.0.0.1").value(), 0}, [&](auto stream) {
      server = std::move(stream);
      server->start({.on_input = reply});
    });
    HttpClient client(loop, listener.value()->local(), {});
    Result<HttpClient::Response> response;
    client.send({.method = "GET", .target = "/", .host = host}, [&](auto outcome) {
      response = std::move(outcome);
      loop.stop();
    });
    loop.run();
    stage = client.stage();
    return response;
  }

  std::string request;
  HttpClient::Stage stage = HttpClient::Stage::connecting;
};

TEST_F(Http, ABodyEndsWithItsLengthItsLastChunkOrTheConnection) {
  for (const char* answer : {"HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nbody",
                             "HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nbody\r\n0\r\n\r\n",
                             "HTTP/1.0 200 OK\r\n\r\nbody"}) {
    EXPECT_EQ(ask(answer).value().body, "body") << answer;
  }
}

TEST_F(Http, AnAnswerThatIsCutShortIsAnErrorThatTellsWhere) {
  using enum HttpClient::Stage;
  for (const auto& [answer, reached] :
       {std::pair("", sent),
        {"HTTP/1.1 200 OK\r\nContent-Le", reading_header},
        {"SSH-2.0\r\n\r\n", reading_header},
        {"HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\n", reading_body},
        {"HTTP/1.1 200 OK\r\nContent-Length: 5\r\n\r\nbody", reading_body},
        {"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nbody\r\n", reading_body}}) {
    EXPECT_FALSE(ask(answer).has_value()) << answer;
    EXPECT_EQ(stage, reached) << answer;
  }
}

TEST_F(Http, TheHostIsTheServersAddressUnlessItIsNamed) {
  EXPECT_TRUE(ask("HTTP/1.1 204 No Content\r\n\r\n").has_value());
  EXPECT_THAT(request, testing::HasSubstr("\r\nHost: 127.0.0.1:"));
  EXPECT_TRUE(ask("HTTP/1.1 204 No Content\r\n\r\n", "weft.example").has_value());
  EXPECT_THAT(request, testing::HasSubstr("\r\nHost: weft.example\r\n"));
}

}  // namespace
}  // namespace weft::io
