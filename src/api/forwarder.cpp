#include "api/forwarder.hpp"

#include <boost/url/encode.hpp>
#include <boost/url/rfc/unreserved_chars.hpp>

#include "api/handlers.hpp"
#include "io/base64.hpp"

namespace weft::api {
namespace {

constexpr unsigned misdirected = 421;
constexpr size_t most_idle_connections = 16;
constexpr std::chrono::milliseconds leader_poll{50};

bool is_v1(const Request& request, std::string_view name) { return has_path_prefix(request, {"v1", name}); }

/// It asks about one process: its sessions, its figures, its view of the cluster, a stream that it
/// offered, or its files.
bool is_about_member(const Request& request) {
  return is_v1(request, "cluster") || is_v1(request, "bgp") || has_path_prefix(request, {"ws"}) ||
         has_path_prefix(request, {"metrics"}) || is_dashboard(request);
}

bool is_repeatable(const Request& request) {
  const bool reading_rpc =
      has_path_prefix(request, {"restconf", "operations"}) && request.path.back().contains(":get");
  return request.method == Method::get || is_v1(request, "backup") || is_v1(request, "plan") || reading_rpc;
}

/// Only the leader knows what the switches have confirmed.
bool needs_leader(const Request& request) {
  return !is_repeatable(request) || is_v1(request, "sync") || is_v1(request, "check") ||
         is_v1(request, "ports") || is_v1(request, "openstack") ||
         has_path_prefix(request, {"restconf", "operational", "neutron:neutron"}) ||
         has_path_prefix(request, {"restconf", "streams"});
}

std::string_view method_name(Method method) {
  constexpr auto names =
      std::to_array<std::string_view>({"GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"});
  return names.at(std::to_underlying(method));
}

std::string forwarded_target(const Request& request) {
  const auto encode = [](std::string_view text) {
    return boost::urls::encode(text, boost::urls::unreserved_chars);
  };
  std::string target = request.path.empty() ? "/" : "";
  for (const std::string& segment : request.path) target += "/" + encode(segment);
  target += "?forwarded";
  for (const auto& [name, value] : request.query)
    target += fmt::format("&{}={}", encode(name), encode(value));
  return target;
}

}  // namespace

Forwarder::Forwarder(io::Loop& loop, const store::SharedStore& cluster, std::string_view password,
                     std::shared_ptr<const io::Tls> tls, Serve serve_here)
    : loop_(&loop),
      cluster_(&cluster),
      headers_(fmt::format("Authorization: Basic {}\r\n", io::basic_token(password))),
      tls_(std::move(tls)),
      serve_here_(std::move(serve_here)) {}

void Forwarder::serve(Request request, const Reply& reply) {
  const bool forwarded = request.query.erase("forwarded") > 0;
  const bool local = request.query.erase("local") > 0 && !needs_leader(request);
  if (cluster_->leads() || local || is_about_member(request)) return serve_here_(request, reply);
  if (forwarded) return reply(refuse(misdirected, "this member does not lead"));
  attempt(pending_.insert(pending_.end(),
                          {std::move(request), reply, io::Loop::now(), std::make_unique<io::Timer>(*loop_)}));
}

void Forwarder::attempt(PendingList::iterator pending) {
  const store::Membership& now = cluster_->membership();
  if (cluster_->leads()) {
    const Pending taken = take(pending);
    serve_here_(taken.request, taken.reply);
  } else if (now.leader && now.leader != now.self && !now.out_of_touch) {
    send(pending, *now.leader);
  } else {
    wait(pending);
  }
}

void Forwarder::send(PendingList::iterator pending, const Endpoint& leader) {
  pending->term = cluster_->membership().term;
  if (std::exchange(idle_term_, pending->term) != pending->term) idle_.clear();
  if (idle_.empty())
    idle_.push_back(std::make_unique<io::HttpClient>(*loop_, leader, io::Dial::Options{.tls = tls_}));
  pending->client = std::move(idle_.back());
  idle_.pop_back();
  const Request& request = pending->request;
  const std::chrono::minutes timeout(is_v1(request, "sync") || is_v1(request, "check") ? 61 : 5);
  pending->client->send(
      {method_name(request.method), forwarded_target(request), headers_, request.body, timeout},
      [this, pending](auto response) { on_response(pending, std::move(response)); });
  watch_leader(pending);
}

// A leader that is paused or cut off does not close its connections, so the term is polled.
void Forwarder::watch_leader(PendingList::iterator pending) {
  pending->timer->after(leader_poll, [this, pending] {
    if (cluster_->membership().term == pending->term && !is_overdue(io::Loop::now()))
      return watch_leader(pending);
    on_response(pending, fail("it has gone"));
  });
}

void Forwarder::on_response(PendingList::iterator pending, Result<io::HttpClient::Response> response) {
  auto client = std::move(pending->client);
  const bool was_sent = client->stage() != io::HttpClient::Stage::connecting;
  if (!response && was_sent && !is_repeatable(pending->request))
    return take(pending).reply(refuse(503, store::outcome_unknown.message));
  if (!response) pending->last_failure = "the leader cannot be reached: " + response.error().message;
  if (!response || response->status == misdirected) return wait(pending);

  if (pending->term == idle_term_ && idle_.size() < most_idle_connections) idle_.push_back(std::move(client));
  if (response->status == 401)
    return take(pending).reply(refuse(503, "the leader refuses this member's password; all need the same"));
  take(pending).reply({.status = response->status,
                       .body = std::move(response->body),
                       .content_type = std::move(response->content_type),
                       .allowed = std::move(response->allow),
                       .location = std::move(response->location),
                       .relayed = true});
}

void Forwarder::wait(PendingList::iterator pending) {
  if (!is_overdue(pending->since))
    return pending->timer->after(leader_poll, [this, pending] { attempt(pending); });
  const Pending taken = take(pending);
  // A view is served from this member's copy, which may be old. A backup is not, unless `local` asks for it.
  if (taken.request.method == Method::get && !needs_leader(taken.request))
    return serve_here_(taken.request, taken.reply);
  const store::Membership& now = cluster_->membership();
  const std::string why =
      now.out_of_touch ? "this member is out of touch with etcd: " + now.problem : taken.last_failure;
  taken.reply(refuse(503, (is_repeatable(taken.request) ? "" : "nothing was changed: ") + why));
}

bool Forwarder::is_overdue(Time since) const {
  return io::Loop::now() - std::min(since, cluster_->membership().out_of_touch.value_or(since)) >
         leader_timeout;
}

Forwarder::Pending Forwarder::take(PendingList::iterator pending) {
  Pending taken = std::move(*pending);
  pending_.erase(pending);
  taken.timer.reset();
  return taken;
}

}  // namespace weft::api
