// /v1: Weft's own API.
#include "api/handlers.hpp"
#include "api/openstack/openstack.hpp"
#include "api/v1/operations.hpp"
#include "views/alerts.hpp"
#include "views/views.hpp"

namespace weft::api {
namespace {

/// For the requests that wait for switches.
Result<Duration> timeout_of(const Request& request) {
  constexpr double longest = 3600;
  double seconds = 30;
  if (const auto given = request.query.find("timeout"); given != request.query.end()) {
    const std::string_view text = given->second;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), seconds);
    const bool valid = error == std::errc{} && end == text.end() && seconds >= 0 && seconds <= longest;
    if (!valid) return fail("timeout: must be seconds from 0 to {}", longest);
  }
  return std::chrono::round<Duration>(std::chrono::duration<double>(seconds));
}

struct Call {
  const Backend& backend;
  OpenStack& openstack;
  const Request& request;
  const Reply& reply;
  /// What stands in the path's {braces}.
  std::string argument;
};

struct V1Route {
  Method method;
  std::string_view path;
  std::function<void(const Call&)> serve;
};

/// Answers once the derived tables have settled.
auto settled_view(Response (*make)(const Backend&)) {
  return [make](const Call& call) {
    show(call.backend, call.reply, [make, &backend = call.backend] { return make(backend); });
  };
}

auto settled_view(View (*make)(const Backend&, const Query&)) {
  return [make](const Call& call) {
    show(call.backend, call.reply, [make, &backend = call.backend, query = call.request.query] {
      View view = make(backend, query);
      if (view) return Response{200, std::move(*view)};
      return refuse(view.error().cause == Refusal::Cause::unknown ? 404 : 400, view.error().message);
    });
  };
}

auto delegated(void (*serve)(const Backend&, const Request&, const Reply&)) {
  return [serve](const Call& call) { serve(call.backend, call.request, call.reply); };
}

auto waiting(void (*serve)(const Backend&, Duration, const Reply&)) {
  return [serve](const Call& call) {
    const auto timeout = timeout_of(call.request);
    if (!timeout) return call.reply(refuse(400, timeout.error().message));
    serve(call.backend, *timeout, call.reply);
  };
}

auto host_action(const char* action) {
  return [action](const Call& call) { serve_host(call.backend, call.argument, action, call.reply); };
}

void clear_duplicates(const Call& call) {
  call.backend.clear_duplicate_macs();
  call.reply({204});
}

Response route_list();

/// Each is described in openapi.yaml, and a test holds the two equal.
const std::vector<V1Route>& v1_routes() {
  using enum Method;
  using From = const Backend&;
  static const std::vector<V1Route> all{
      {get, "/v1", [](const Call& c) { c.reply(route_list()); }},
      {get, "/v1/openapi.json", [](const Call& c) { c.reply(openapi_document()); }},
      {get, "/v1/sync", waiting(serve_sync)},
      {get, "/v1/check", waiting(serve_check)},
      {get, "/v1/why", settled_view(explain_route)},
      {post, "/v1/apply", delegated(serve_apply)},
      {post, "/v1/plan", delegated(serve_plan)},
      {get, "/v1/export", [](const Call& c) { c.reply(exported_site(c.backend, c.request)); }},
      {get, "/v1/status", settled_view([](From from) { return respond(status(from)); })},
      {get, "/v1/alerts", settled_view(alert_list)},
      {get, "/v1/topology", settled_view(topology)},
      {get, "/v1/cluster", settled_view(cluster_status)},
      // A backup holds secrets, so it is no mere view.
      {post, "/v1/backup", settled_view(backup)},
      {post, "/v1/restore", delegated(serve_restore)},
      {post, "/v1/release", delegated(serve_release)},
      {get, "/v1/hosts", settled_view([](From from) { return respond(wrap("hosts", hosts(from))); })},
      {post, "/v1/hosts/{host}/drain", host_action("drain")},
      {post, "/v1/hosts/{host}/undrain", host_action("undrain")},
      {post, "/v1/hosts/{host}/forget", host_action("forget")},
      {get, "/v1/ports",
       [](const Call& c) { serve_ports(c.backend, c.openstack.board(), c.request, c.reply); }},
      {get, "/v1/ports/{id}",
       [](const Call& c) { serve_port(c.backend, c.openstack.board(), c.argument, c.reply); }},
      {get, "/v1/fib", settled_view(fib)},
      {get, "/v1/macs", settled_view(macs)},
      {get, "/v1/trace", delegated(serve_trace)},
      {get, "/v1/evpn", settled_view([](From from) { return respond(wrap("evpns", evpns(from))); })},
      {post, "/v1/evpn/clear-duplicates", clear_duplicates},
      {get, "/v1/l2gw", settled_view([](From from) { return respond(l2_gateways(from)); })},
      {post, "/v1/l2gw/{device}/forget",
       [](const Call& c) { c.reply(forget_device(c.backend, c.argument)); }},
      {get, "/v1/bgp/neighbors",
       settled_view([](From from) { return respond(wrap("neighbors", bgp_neighbors(from))); })},
      {post, "/v1/bgp/neighbors/{address}/reset",
       [](const Call& c) { c.reply(reset_neighbor(c.backend, c.argument)); }},
      {post, "/v1/openstack/changes", [](const Call& c) { c.openstack.serve_changes(c.request, c.reply); }},
      {post, "/v1/openstack/trial", [](const Call& c) { c.openstack.serve_trial(c.request, c.reply); }},
      {post, "/v1/openstack/compared", [](const Call& c) { c.openstack.serve_compared(c.request, c.reply); }},
      {get, "/v1/openstack/statuses", [](const Call& c) { c.openstack.serve_statuses(c.request, c.reply); }},
      {get, "/v1/openstack/inventory/{collection}",
       [](const Call& c) { c.reply(c.openstack.inventory_of(c.request, c.argument)); }},
      {get, "/v1/openstack/hosts/{name}",
       [](const Call& c) { c.reply(c.openstack.capabilities_of(c.argument)); }},
  };
  return all;
}

std::string_view verb_of(const V1Route& route) { return route.method == Method::get ? "GET" : "POST"; }

Response route_list() {
  json::array listed;
  for (const V1Route& route : v1_routes())
    listed.push_back(json::object{{"method", verb_of(route)}, {"path", route.path}});
  return respond(wrap("operations", std::move(listed)));
}

}  // namespace

void serve_v1(const Backend& backend, OpenStack& openstack, const Request& request, const Reply& reply) {
  for (const V1Route& route : v1_routes()) {
    Call call{backend, openstack, request, reply};
    const auto fits = [&call](std::string_view wanted, const std::string& given) {
      if (wanted.starts_with('{')) call.argument = given;
      return wanted.starts_with('{') || wanted == given;
    };
    if (!std::ranges::equal(split(route.path, '/'), request.path, fits)) continue;
    return request.method == route.method ? route.serve(call) : reply(refuse_method(verb_of(route)));
  }
  reply(refuse_path(request));
}

}  // namespace weft::api
