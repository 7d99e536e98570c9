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
  static constexpr std::chrono::seconds leader_timeout{10};

  /// `serve_here` gets what this member answers itself. `tls` is for dialling other members.
  Forwarder(io::Loop& loop, const store::SharedStore& cluster, std::string_view password,
            std::shared_ptr<const io::Tls> tls, Serve serve_here);

  void serve(Request request, const Reply& reply);

 private:
  struct Pending {
    Request request;
    Reply reply;
    Time since;
    std::unique_ptr<io::Timer> timer;
    /// While the request is with the leader of `term`.
    std::unique_ptr<io::HttpClient> client;
    uint64_t term = 0;
    std::string last_failure = "the cluster has no leader";
  };
  using PendingList = std::list<Pending>;

  void attempt(PendingList::iterator pending);
  void send(PendingList::iterator pending, const Endpoint& leader);
  void watch_leader(PendingList::iterator pending);
  void on_response(PendingList::iterator pending, Result<io::HttpClient::Response> response);
  void wait(PendingList::iterator pending);
  bool is_overdue(Time since) const;
  Pending take(PendingList::iterator pending);

  io::Loop* loop_;
  const store::SharedStore* cluster_;
  std::string headers_;
  std::shared_ptr<const io::Tls> tls_;
  Serve serve_here_;
  /// At most one for each of the API's connections.
  PendingList pending_;
  /// Open connections to the leader of `idle_term_`.
  std::vector<std::unique_ptr<io::HttpClient>> idle_;
  uint64_t idle_term_ = 0;
};

}  // namespace weft::api
