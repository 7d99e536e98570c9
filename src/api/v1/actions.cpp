// /v1/sync, /v1/check, and the actions on hosts, neighbours and devices.
#include "api/intent.hpp"
#include "api/v1/operations.hpp"
#include "model/state.hpp"
#include "south/bgp/speaker.hpp"
#include "south/switch/switches.hpp"
#include "store/shared.hpp"
#include "views/activity.hpp"
#include "views/views.hpp"

namespace weft::api {

void serve_sync(const Backend& backend, Duration timeout, const Reply& reply) {
  const double seconds = std::chrono::duration<double>(timeout).count();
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
            stage_set(transaction, Kind::drained_host, key, json::object(), Author::weft).value();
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

void serve_check(const Backend& backend, Duration timeout, const Reply& reply) {
  backend.compare(timeout,
                  [&backend, reply, known = backend.activity->repairs_made](const Comparison& outcome) {
                    show(backend, reply, [&backend, outcome, known] {
                      if (backend.cluster != nullptr && !backend.cluster->leads())
                        return refuse(503, "the leader changed during the check; run it again");
                      return respond(check_report(backend, outcome, known));
                    });
                  });
}

Response forget_device(const Backend& backend, const std::string& name) {
  if (!backend.state.vteps.contains(name))
    return refuse(404, fmt::format("there is no device {}", quote(name)));
  const Result<> forgotten = backend.forget_vtep(name);
  return forgotten ? Response{204} : refuse(409, forgotten.error().message);
}

}  // namespace weft::api
