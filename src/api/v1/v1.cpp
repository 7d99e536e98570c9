// /v1: Weft's own API.
#include "api/bridging.hpp"
#include "api/fib.hpp"
#include "api/handlers.hpp"
#include "api/intent.hpp"
#include "api/v1/site_files.hpp"
#include "api/v1/status.hpp"
#include "api/v1/storage.hpp"
#include "south/bgp/speaker.hpp"
#include "south/switch/switches.hpp"

namespace weft::api {
namespace {

void serve_sync(const Backend& backend, const Request& request, const Reply& reply) {
  constexpr double longest = 3600;
  double seconds = 30;
  if (const auto given = request.query.find("timeout"); given != request.query.end()) {
    const std::string_view text = given->second;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), seconds);
    const bool valid = error == std::errc{} && end == text.end() && seconds >= 0 && seconds <= longest;
    if (!valid) return reply(refuse(400, fmt::format("timeout: must be seconds from 0 to {}", longest)));
  }
  const auto timeout = std::chrono::duration_cast<Duration>(std::chrono::duration<double>(seconds));
  backend.sync(timeout, [&backend, seconds, reply](bool confirmed) {
    if (confirmed) return reply({200, R"({"in_sync":true})"});
    std::string behind;
    for (const south::SwitchStatus& host : backend.switches.status()) {
      if (host.in_sync) continue;
      behind.append(behind.empty() ? "; waiting for " : ", ")
          .append(plain_text(host_name(backend.state, host.id)));
    }
    reply(refuse(504, fmt::format("not in sync after {} s{}", seconds, behind)));
  });
}

// A host that is away goes on forwarding, so only a connected one can be behind.
bool is_behind(const Backend& backend, HostId id) {
  return std::ranges::any_of(backend.switches.status(),
                             [&](const south::SwitchStatus& host) { return host.id == id && !host.in_sync; });
}

Response port_status(const Backend& backend, const Uuid& id, bool confirmed) {
  const model::Port* port = backend.state.ports.peek(id);
  if (port == nullptr) return refuse(404, fmt::format("there is no port {}", id));
  const derive::Facts& facts = backend.derivation.facts;
  json::object out{{"id", text_of(id)}, {"status", "DOWN"}, {"host", nullptr}};
  if (const derive::Binding* binding = peek_first(facts.bindings, id)) {
    if (confirmed || !is_behind(backend, binding->at.host)) out["status"] = "ACTIVE";
    out["host"] = host_name(backend.state, binding->at.host);
    out["ofport"] = binding->at.ofport.value;
  } else if (port->role == model::PortRole::router_interface ||
             port->role == model::PortRole::router_gateway) {
    if (port->admin_up && port->device && facts.routers.peek(*port->device) != nullptr)
      out["status"] = "ACTIVE";
  }
  return respond(wrap("port", std::move(out)));
}

// ACTIVE promises that the flows are in place, so a bound port's answer waits a little for them.
void serve_port(const Backend& backend, const std::string& text, const Reply& reply) {
  const auto parsed = Uuid::parse(text);
  if (!parsed) return reply(refuse(404, parsed.error().message));
  backend.when_settled([&backend, id = *parsed, reply] {
    const auto binding = [&backend, id] { return peek_all(backend.derivation.facts.bindings, id); };
    if (binding().empty()) return reply(port_status(backend, id, false));
    backend.sync(std::chrono::seconds(2), [&backend, id, reply, binding, before = binding()](bool confirmed) {
      reply(port_status(backend, id, confirmed && binding() == before));
    });
  });
}

void serve_host(const Backend& backend, const std::string& name, const std::string& action,
                const Reply& reply) {
  std::vector<HostId> found;
  for (const auto& [id, host] : backend.state.hosts) {
    if (id.to_string() == name || std::ranges::count(host.names, name) != 0) found.push_back(id);
  }
  if (found.empty()) return reply(refuse(404, fmt::format("no host has the name or id {}", quote(name))));
  if (found.size() > 1)
    return reply(refuse(409, fmt::format("several hosts are named {}; use an id", quote(name))));
  if (action == "forget") {
    const Result<> forgotten = backend.forget_host(found.front());
    if (!forgotten) return reply(refuse(409, forgotten.error().message));
  }
  write(backend, reply,
        [key = found.front().to_string(), drain = action == "drain"](Transaction& transaction) {
          if (drain) {
            stage_set(transaction, Kind::drained_host, key, json::object(), Door::weft).value();
          } else {
            stage_erase(transaction, Kind::drained_host, key);
          }
          return Response{204};
        });
}

Response reset_neighbor(const Backend& backend, const std::string& text) {
  const auto address = IpAddress::parse(text);
  if (address && backend.speaker.reset(*address)) return {204};
  return refuse(404, fmt::format("there is no BGP neighbour {}", quote(text)));
}

}  // namespace

void serve_v1(const Backend& backend, const Request& request, Segments path, const Reply& reply) {
  const auto at = [&](std::initializer_list<std::string_view> pattern) {
    return std::ranges::equal(pattern, path,
                              [](auto want, const auto& got) { return want == "*" || want == got; });
  };
  const auto only = [&](Method method, const std::function<void()>& serve) {
    if (request.method != method) return reply(refuse_method(method == Method::get ? "GET" : "POST"));
    serve();
  };
  const auto view = [&](const std::function<Response()>& make) {
    only(Method::get, [&] { show(backend, reply, make); });
  };

  if (at({"sync"})) return only(Method::get, [&] { serve_sync(backend, request, reply); });
  if (at({"ports", "*"})) return only(Method::get, [&] { serve_port(backend, path[1], reply); });
  if (at({"apply"})) return only(Method::post, [&] { serve_apply(backend, request, reply); });
  if (at({"plan"})) return only(Method::post, [&] { serve_plan(backend, request, reply); });
  if (at({"export"})) return only(Method::get, [&] { reply(exported_site(backend, request)); });
  if (at({"status"})) return view([&backend] { return respond(status(backend)); });
  if (at({"cluster"})) return view([&backend] { return cluster_status(backend); });
  // A backup holds secrets, so it is no mere view.
  if (at({"backup"}))
    return only(Method::post, [&] { show(backend, reply, [&backend] { return backup(backend); }); });
  if (at({"restore"})) return only(Method::post, [&] { serve_restore(backend, request, reply); });
  if (at({"fib"})) return view([&backend, request] { return fib(backend, request); });
  if (at({"hosts"})) return view([&backend] { return respond(wrap("hosts", hosts(backend))); });
  if (at({"evpn"})) return view([&backend] { return respond(wrap("evpns", evpns(backend))); });
  if (at({"evpn", "clear-duplicates"})) return only(Method::post, [&] { reply(clear_duplicates(backend)); });
  if (at({"l2gw"})) return view([&backend] { return respond(l2_gateways(backend)); });
  if (at({"l2gw", "*", "forget"})) return only(Method::post, [&] { reply(forget_device(backend, path[1])); });
  if (at({"bgp", "neighbors"}))
    return view([&backend] { return respond(wrap("neighbors", bgp_neighbors(backend))); });
  if (at({"bgp", "neighbors", "*", "reset"})) {
    return only(Method::post, [&] { reply(reset_neighbor(backend, path[2])); });
  }
  if (at({"hosts", "*", "drain"}) || at({"hosts", "*", "undrain"}) || at({"hosts", "*", "forget"})) {
    return only(Method::post, [&] { serve_host(backend, path[1], path[2], reply); });
  }
  reply(refuse_path(request));
}

}  // namespace weft::api
