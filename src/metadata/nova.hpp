// Passes guests' requests to Nova's metadata API, with the signed identity of their ports.
#pragma once

#include <deque>
#include <list>

#include <map>
#include "base/ids.hpp"
#include "io/http_client.hpp"
#include "metadata/http.hpp"

namespace weft::metadata {

struct NovaSettings {
  Endpoint server;
  io::Dial::Options dial;
  /// For the Host header.
  std::string host;
  /// Nova's metadata_proxy_shared_secret.
  std::string secret;
};

struct Identity {
  Uuid instance;
  std::string project;
  IpAddress address;
};

/// Whole lines, each with its CRLF.
std::string identity_headers(const Identity& identity, std::string_view secret);

/// Only so many requests are with Nova at a time, and projects take turns for those places.
class Nova {
 public:
  static constexpr size_t most_in_flight = 64;
  static constexpr size_t most_in_flight_per_project = 8;

  using OnResponse = std::function<void(const Response&)>;
  /// Dropping it ends the wait, but a request that Nova has keeps its place until it is answered.
  using Wait = std::shared_ptr<void>;

  Nova(io::Loop& loop, NovaSettings settings) : loop_(&loop), settings_(std::move(settings)) {}

  [[nodiscard]] Wait ask(Identity identity, Request request, OnResponse on_response);

 private:
  struct Question {
    Identity identity;
    Request request;
    OnResponse on_response;
  };
  struct Project {
    std::deque<std::weak_ptr<Question>> waiting;
    size_t in_flight = 0;
  };

  void start_waiting();
  void start(const std::shared_ptr<Question>& question);

  io::Loop* loop_;
  NovaSettings settings_;
  std::map<std::string, Project> projects_;
  std::list<io::HttpClient> clients_;
  bool is_failing_ = false;
};

}  // namespace weft::metadata
