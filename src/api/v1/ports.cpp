// /v1/ports.
#include "api/intent.hpp"
#include "api/v1/operations.hpp"
#include "net/derivation.hpp"
#include "views/listing.hpp"
#include "views/views.hpp"

namespace weft::api {
namespace {

/// ACTIVE promises that the flows are in place, so an answer waits a little for them.
constexpr std::chrono::seconds patience_for_flows{2};

json::object describe_port(const Backend& backend, const StatusBoard& board, const Uuid& id,
                           const model::Port& port) {
  // In the order of model::PortRole.
  constexpr auto roles = std::to_array<std::string_view>(
      {"guest", "service", "router_interface", "router_gateway", "floatingip"});
  const model::Network* network = backend.state.networks.peek(port.network);
  json::object out{{"id", text_of(id)},
                   {"name", port.name},
                   {"role", roles.at(std::to_underlying(port.role))},
                   {"network", text_of(port.network)},
                   {"network_name", network != nullptr ? network->name : ""},
                   {"mac", text_of(port.mac)},
                   {"status", board.is_presumed_active({Kind::port, id}) ? "ACTIVE" : "DOWN"},
                   {"host", nullptr}};
  json::array& addresses = out["addresses"].emplace_array();
  for (const model::FixedIp& fixed : port.fixed_ips) addresses.push_back(text_of(fixed.address));
  if (const net::Binding* binding = backend.derivation.switching.bindings.find(id)) {
    out["host"] = host_name(backend.state, binding->at.host);
    out["ofport"] = binding->interface.value;
  }
  return out;
}

bool is_found(const Backend& backend, const Listing& listing, const Uuid& id, const model::Port& port) {
  if (listing.finds(port.name) || listing.finds(id) || listing.finds(port.mac) || listing.finds(port.network))
    return true;
  if (std::ranges::any_of(port.fixed_ips, [&](const auto& fixed) { return listing.finds(fixed.address); }))
    return true;
  const model::Network* network = backend.state.networks.peek(port.network);
  if (network != nullptr && listing.finds(network->name)) return true;
  const net::Binding* binding = backend.derivation.switching.bindings.find(id);
  const model::Host* host = binding != nullptr ? backend.state.hosts.peek(binding->at.host) : nullptr;
  return host != nullptr && listing.finds(host->names.front());
}

void list_ports(const Backend& backend, StatusBoard& board, const Listing& listing, const Reply& reply) {
  using Row = std::pair<const std::string*, Uuid>;
  std::vector<Row> found;
  for (const auto& [id, port] : backend.state.ports) {
    if (is_found(backend, listing, id, port)) found.emplace_back(&port.name, id);
  }
  const auto precedes = [](const Row& a, const Row& b) {
    const auto order = compare_names(*a.first, *b.first);
    return order != 0 ? order < 0 : a.second < b.second;
  };
  std::vector<StatusBoard::Key> keys;
  for (const auto& [name, id] : listing.page(found, precedes)) keys.emplace_back(Kind::port, id);
  board.when_confirmed(keys, patience_for_flows, [&backend, &board, keys, total = found.size(), reply] {
    json::array page;
    for (const auto& [kind, id] : keys) {
      if (const model::Port* port = backend.state.ports.peek(id))
        page.push_back(describe_port(backend, board, id, *port));
    }
    reply(respond({{"ports", std::move(page)}, {"total", total}}));
  });
}

}  // namespace

void serve_port(const Backend& backend, StatusBoard& board, const std::string& id, const Reply& reply) {
  const auto parsed = Uuid::parse(id);
  if (!parsed) return reply(refuse(404, parsed.error().message));
  board.when_confirmed({{Kind::port, *parsed}}, patience_for_flows, [&backend, &board, key = *parsed, reply] {
    const model::Port* port = backend.state.ports.peek(key);
    if (port == nullptr) return reply(refuse(404, fmt::format("there is no port {}", key)));
    reply(respond(wrap("port", describe_port(backend, board, key, *port))));
  });
}

void serve_ports(const Backend& backend, StatusBoard& board, const Request& request, const Reply& reply) {
  const auto listing = Listing::from(request.query);
  if (!listing) return reply(refuse(400, listing.error().message));
  backend.when_settled([&backend, &board, asked = *listing, reply] {
    guarded(reply, [&] { list_ports(backend, board, asked, reply); });
  });
}

}  // namespace weft::api
