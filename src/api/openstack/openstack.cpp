#include "api/openstack/openstack.hpp"

#include "model/state.hpp"

namespace weft::api {

bool OpenStack::serve(const Request& request, const Reply& reply) {
  const Segments path = request.path;
  if (has_path_prefix(request, {"restconf", "operational", "neutron:neutron"})) {
    serve_operational(request, path.subspan(3), reply);
  } else if (has_path_prefix(
                 request, {"restconf", "operations", "sal-remote:create-data-change-event-subscription"})) {
    reply(subscribe(request));
  } else if (has_path_prefix(request, {"restconf", "streams", "stream", "ports"})) {
    reply(locate_stream(request));
  } else if (has_path_prefix(request, {"ws", "ports"})) {
    reply(open_stream(request));
  } else {
    return false;
  }
  return true;
}

void OpenStack::note_write(Segments path) {
  if (!board_ || path.size() != 2 || path[0] != "ports") return;
  if (const auto id = Uuid::parse(path[1])) board_->touch({Kind::port, *id});
}

StatusBoard& OpenStack::board() {
  if (!board_) board_ = StatusBoard::open(*loop_, *backend_);
  return *board_;
}

std::vector<const model::Host*> hosts_called(const model::State& state, std::string_view name) {
  std::vector<const model::Host*> found;
  for (const auto& [id, host] : state.hosts) {
    if (std::ranges::count(host.names, name) != 0) found.push_back(&host);
  }
  return found;
}

}  // namespace weft::api
