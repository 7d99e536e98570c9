#include "api/http.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <netinet/in.h>
#include <unistd.h>

#include <thread>

namespace weft::api {
namespace {

using testing::ContainsRegex;
using testing::EndsWith;
using testing::HasSubstr;
using testing::StartsWith;

class Peer {
 public:
  explicit Peer(uint16_t port) : socket_(::socket(AF_INET, SOCK_STREAM, 0)) {
    const timeval patience{30, 0};
    setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
    const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
    EXPECT_EQ(connect(socket_, reinterpret_cast<const sockaddr*>(&address), sizeof(address)), 0);
  }
  ~Peer() { close(socket_); }
  Peer(const Peer&) = delete;
  Peer& operator=(const Peer&) = delete;

  /// Sends, then reads until `end` has come or, without one, until the server closes.
  std::string ask(std::string_view request, std::string_view end = {}) const {
    EXPECT_EQ(send(socket_, request.data(), request.size(), MSG_NOSIGNAL), std::ssize(request));
    std::string answer;
    for (char letter = 0; end.empty() || !answer.ends_with(end); answer += letter) {
      const ssize_t size = recv(socket_, &letter, 1, 0);
      EXPECT_GE(size, 0) << "neither an answer nor a clean close";
      if (size <= 0) break;
    }
    return answer;
  }

 private:
  int socket_;
};

/// A server that admits all with an Authorization header, and later echoes the last segment and the body.
class Http : public testing::Test {
 protected:
  ~Http() override {
    loop_.post([this] { loop_.stop(); });
  }

  uint16_t start(const HttpLimits& limits = {}) {
    HttpListener::Handlers handlers;
    handlers.admit = [](const Request&, const Credentials& credentials) {
      return credentials.authorization.empty() ? std::optional(refuse(401, "who?")) : std::nullopt;
    };
    handlers.serve = [this](const Request& request, const Reply& reply) {
      loop_.post([=] { reply({200, fmt::format("<{}|{}>", request.path.back(), request.body)}); });
    };
    listener_ =
        HttpListener::open(loop_, {IpAddress::parse("127.0.0.1").value(), 0}, handlers, limits).value();
    const uint16_t port = listener_->local().port;
    thread_ = std::jthread([this] { loop_.run(); });
    return port;
  }

  static std::string post(std::string_view rest) {
    return fmt::format("POST /a%2Fb/ HTTP/1.1\r\nAuthorization: x\r\n{}", rest);
  }

 private:
  io::Loop loop_;
  std::unique_ptr<HttpListener> listener_;
  std::jthread thread_;
};

TEST_F(Http, AnswersPipelinedRequestsInOrderOnOneConnection) {
  const std::string answer = Peer(start()).ask(
      post("Content-Length: 3\r\n\r\none") + "GET /x HTTP/1.1\r\n\r\n" +
      post("Transfer-Encoding: chunked\r\nConnection: close\r\n\r\n1\r\nt\r\n2\r\nwo\r\n0\r\n\r\n"));
  EXPECT_THAT(answer, ContainsRegex("<a/b\\|one>HTTP/1.1 401.*WWW-Authenticate.*<a/b\\|two>$"));
}

TEST_F(Http, HeadHasALengthButNoBody) {
  EXPECT_THAT(Peer(start()).ask("HEAD /x HTTP/1.0\r\nAuthorization: x\r\n\r\n"),
              EndsWith("Content-Length: 4\r\n\r\n"));
}

TEST_F(Http, AsksForTheBodyOnlyOnceAdmitted) {
  const uint16_t port = start();
  const std::string expecting = "Expect: 100-continue\r\nContent-Length: 2\r\n\r\n";
  const Peer known(port);
  EXPECT_EQ(known.ask(post(expecting), "\r\n\r\n"), "HTTP/1.1 100 Continue\r\n\r\n");
  EXPECT_THAT(known.ask("hi", ">"), EndsWith("|hi>"));
  EXPECT_THAT(Peer(port).ask("POST /x HTTP/1.1\r\n" + expecting), StartsWith("HTTP/1.1 401"));
}

TEST_F(Http, ARefusalReachesAClientThatSendsItsWholeBodyFirst) {
  const std::string request =
      "POST /x HTTP/1.1\r\nContent-Length: 8000000\r\n\r\n" + std::string(8000000, 'x');
  EXPECT_THAT(Peer(start()).ask(request), StartsWith("HTTP/1.1 401"));
}

TEST_F(Http, RefusesWhatIsTooLargeOrMalformed) {
  const uint16_t port = start({.header_bytes = 200, .body_bytes = 10});
  EXPECT_THAT(Peer(port).ask(post("Content-Length: 10\r\n\r\n0123456789"), ">"), StartsWith("HTTP/1.1 200"));
  EXPECT_THAT(Peer(port).ask(post("Content-Length: 11\r\n\r\n")), ContainsRegex("413.*larger than 10 bytes"));
  EXPECT_THAT(Peer(port).ask(post("Transfer-Encoding: chunked\r\n\r\nb\r\n0123456789a\r\n")),
              StartsWith("HTTP/1.1 413"));
  EXPECT_THAT(Peer(port).ask(post("X: " + std::string(300, 'x'))), StartsWith("HTTP/1.1 431"));
  EXPECT_THAT(Peer(port).ask("\x16\x03\x01 hello\r\n\r\n"), StartsWith("HTTP/1.1 400"));
  EXPECT_THAT(Peer(port).ask("GET /%zz HTTP/1.0\r\n\r\n"), StartsWith("HTTP/1.1 400"));
}

TEST_F(Http, RefusesConnectionsBeyondTheLimit) {
  const uint16_t port = start({.connections = 1});
  const Peer first(port);
  EXPECT_THAT(Peer(port).ask(""), HasSubstr("limit of 1 connections"));
  EXPECT_THAT(first.ask(post("\r\n"), ">"), StartsWith("HTTP/1.1 200"));
}

TEST_F(Http, RefusesAnEndlessChunkHeaderOrTrailer) {
  const uint16_t port = start({.header_bytes = 200});
  for (const std::string opening : {"1;x=", "0\r\nX: "}) {
    EXPECT_THAT(Peer(port).ask(post("Transfer-Encoding: chunked\r\n\r\n" + opening + std::string(300, 'x'))),
                StartsWith("HTTP/1.1 431"));
  }
}

TEST_F(Http, OnlyAFirstRequestMustComeSoon) {
  const uint16_t port = start({.first_header = std::chrono::seconds(1)});
  const Peer known(port);
  EXPECT_THAT(known.ask(post("\r\n"), ">"), StartsWith("HTTP/1.1 200"));
  EXPECT_EQ(Peer(port).ask("GET /slow"), "");
  EXPECT_THAT(known.ask(post("\r\n"), ">"), StartsWith("HTTP/1.1 200"));
}

TEST_F(Http, ClosesAConnectionThatStalls) {
  const uint16_t port = start({.idle = std::chrono::milliseconds(200)});
  EXPECT_EQ(Peer(port).ask(""), "");
  EXPECT_EQ(Peer(port).ask(post("Content-Length: 2\r\n\r\nx")), "");
}

}  // namespace
}  // namespace weft::api
