// Lets any member of a cluster serve the API, by passing requests on to the leader.
#pragma once

#include <list>

#include "api/message.hpp"
#include "io/http_client.hpp"
#include "store/shared.hpp"

namespace weft::api {

class Forwarder {
 public:
  using Serve = std::function<void(const Request&, const Reply&)>;

  /// How long a request waits for a leader.
  static constexpr std::chrono::seconds patience{10};

  /// `serve_here` gets what this member answers itself. `tls` is for dialling other members.
  Forwarder(io::Loop& loop, const store::SharedStore& cluster, std::string_view password,
            std::shared_ptr<const io::Tls> tls, Serve serve_here);

  void serve(Request request, const Reply& reply);

 private:
  struct Errand {
    Request request;
    Reply reply;
    Time since;
    std::unique_ptr<io::Timer> timer;
    /// While the request is with the leader of `term`.
    std::unique_ptr<io::HttpClient> client;
    uint64_t term = 0;
    std::string obstacle = "the cluster has no leader";
  };
  using Errands = std::list<Errand>;

  void attempt(Errands::iterator errand);
  void send(Errands::iterator errand, const Endpoint& leader);
  void watch_leader(Errands::iterator errand);
  void on_response(Errands::iterator errand, Result<io::HttpClient::Response> response);
  void wait(Errands::iterator errand);
  bool is_overdue(Time since) const;
  Errand take(Errands::iterator errand);

  io::Loop* loop_;
  const store::SharedStore* cluster_;
  std::string headers_;
  std::shared_ptr<const io::Tls> tls_;
  Serve serve_here_;
  /// At most one for each of the API's connections.
  Errands errands_;
  /// Open connections to the leader of `idle_term_`.
  std::vector<std::unique_ptr<io::HttpClient>> idle_;
  uint64_t idle_term_ = 0;
};

}  // namespace weft::api
