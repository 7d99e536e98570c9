#include "site/cut_off.hpp"

#include <boost/json/object.hpp>

namespace weft::site {

WorkingPorts::WorkingPorts(const net::Derivation& before) {
  for (const auto& [id, binding] : before.switching.bindings) {
    const model::Port* port = before.state.ports.peek(id);
    const model::Host* host = before.state.hosts.peek(binding.front().at.host);
    if (port != nullptr && host != nullptr) ports_.push_back({id, port->name, host->names.front()});
  }
}

boost::json::array WorkingPorts::cut_off(const net::Derivation& after) const {
  std::vector<Port> lost;
  std::ranges::copy_if(ports_, std::back_inserter(lost),
                       [&](const Port& port) { return after.switching.bindings.peek(port.id) == nullptr; });
  std::ranges::sort(lost, {}, [](const Port& port) { return std::tie(port.host, port.name, port.id); });
  boost::json::array shown;
  for (const auto& [id, name, host] : lost)
    shown.push_back(boost::json::object{{"id", id.to_string()}, {"name", name}, {"host", host}});
  return shown;
}

}  // namespace weft::site
