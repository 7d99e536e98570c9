// What networking-odl reads from OpenDaylight: features, hostconfigs and the status of ports.
#include <openssl/crypto.h>
#include <openssl/rand.h>

#include <fmt/ranges.h>

#include "api/openstack/openstack.hpp"
#include "api/openstack/websocket.hpp"
#include "api/restconf/restconf.hpp"
#include "base/json_field.hpp"
#include "model/state.hpp"
#include "store/shared.hpp"

namespace weft::api {
namespace {

constexpr std::string_view odl_host_type = "ODL L2";
constexpr auto ticket_lasts = std::chrono::seconds(60);
constexpr size_t most_streams = 64;

Response odl_features() {
  json::array features;
  for (const std::string_view name : {"operational-port-status", "bgpvpn-vni"}) {
    features.push_back(
        json::object{{"service-provider-feature", fmt::format("neutron-extensions:{}", name)}});
  }
  return respond(wrap("features", wrap("feature", std::move(features))));
}

json::object hostconfig(std::string_view name, const model::Host& host) {
  json::array types;
  if (host.tep) types = {"local", "vxlan", "geneve", "gre"};
  if (host.tep && !host.provider_ports.empty()) types.insert(types.end(), {"vlan", "flat"});
  // Neutron reads only the names of the physical networks.
  json::object mappings;
  for (const auto& [network, port] : host.provider_ports)
    mappings[foreign_text(network).get_string()] = "br-int";
  const json::object vnic{
      {"vnic_type", "normal"}, {"vif_type", "ovs"}, {"vif_details", wrap("port_filter", true)}};
  json::object config{{"allowed_network_types", types}, {"bridge_mappings", mappings}};
  config["supported_vnic_types"].emplace_array().push_back(vnic);
  return {{"host-id", foreign_text(name)}, {"host-type", odl_host_type}, {"config", json::serialize(config)}};
}

Response list_of_one(std::string_view name, json::object entry) {
  json::array list;
  list.push_back(std::move(entry));
  return respond(wrap(name, std::move(list)));
}

class PortEvents : public MessageSource {
 public:
  /// It starts at the end, since networking-odl reads what it missed whenever it connects.
  PortEvents(const std::shared_ptr<StatusBoard>& board, std::shared_ptr<void> counted,
             const store::SharedStore* cluster)
      : board_(board), position_(board->end()), counted_(std::move(counted)), cluster_(cluster) {}

  /// Only the leader knows what hosts confirm, so the client must go and find it.
  bool has_ended() const override { return cluster_ != nullptr && !cluster_->leads(); }

  std::optional<std::string> next(std::function<void()> wake) override {
    const auto board = board_.lock();
    if (!board) return std::nullopt;
    while (true) {
      const auto reports = board->after(position_, 1);
      if (reports.empty()) break;
      position_ = reports.front().position;
      if (reports.front().key.first == Kind::port) return event(reports.front());
    }
    wait_ = board->when_reported(std::move(wake));
    return std::nullopt;
  }

 private:
  static std::string event(const StatusBoard::Report& report) {
    const json::object change{
        {"path", fmt::format("/neutron:neutron/neutron:ports/neutron:port[neutron:uuid='{}']/neutron:status",
                             report.key.second)},
        {"operation", "updated"},
        {"data", wrap("status", wrap("content", report.active ? "ACTIVE" : "DOWN"))}};
    return json::serialize(
        wrap("notification", wrap("data-changed-notification", wrap("data-change-event", change))));
  }

  std::weak_ptr<StatusBoard> board_;
  StatusBoard::Position position_;
  std::shared_ptr<void> counted_;
  const store::SharedStore* cluster_;
  StatusBoard::Wait wait_;
};

}  // namespace

void OpenStack::serve_operational(const Request& request, Segments path, const Reply& reply) {
  if (request.method != Method::get) return reply(refuse_method("GET"));
  const model::State& state = backend_->state;
  const std::string_view top = path.empty() ? std::string_view() : bare_name(path.front());
  if (path.size() == 1 && top == "features") return reply(odl_features());
  if (path.size() == 1 && top == "hostconfigs") {
    json::array all;
    for (const auto& [id, host] : state.hosts) all.push_back(hostconfig(host.names.front(), host));
    return reply(respond(wrap("hostconfigs", wrap("hostconfig", std::move(all)))));
  }
  if (path.size() == 4 && top == "hostconfigs" && path[1] == "hostconfig" && path[3] == odl_host_type) {
    const auto found = hosts_called(state, path[2]);
    if (!found.empty()) return reply(list_of_one("hostconfig", hostconfig(path[2], *found.front())));
  }
  if (path.size() == 3 && top == "ports" && path[1] == "port") {
    if (const auto id = Uuid::parse(path[2]); id && state.ports.peek(*id) != nullptr) {
      const bool active = board().is_active({Kind::port, *id});
      return reply(list_of_one("port", {{"uuid", id->to_string()}, {"status", active ? "ACTIVE" : "DOWN"}}));
    }
  }
  reply(refuse_path(request));
}

Response OpenStack::subscribe(const Request& request) {
  if (request.method != Method::post) return refuse_method("POST");
  const auto body = parse_restconf_body(request.body);
  if (!body) return refuse(400, body.error().message);
  const auto checked = JsonField::read(*body, [](JsonField in) {
    const JsonField path = in["input"]["path"];
    if (path.scalar() != "/neutron:neutron/neutron:ports") {
      path.refuse("only /neutron:neutron/neutron:ports has a stream");
    }
  });
  if (!checked) return refuse(400, checked.error().message);
  return respond(wrap("output", wrap("stream-name", "ports")));
}

Response OpenStack::locate_stream(const Request& request) {
  if (request.method != Method::get) return refuse_method("GET");
  const auto belongs_in_host = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || std::string_view(".-_:[]").contains(static_cast<char>(letter));
  };
  if (request.host.empty() || !std::ranges::all_of(request.host, belongs_in_host)) {
    return refuse(400, "the Host header must name this server");
  }
  std::array<uint8_t, 16> secret{};
  if (RAND_bytes(secret.data(), secret.size()) != 1) return refuse(503, "there are no random numbers");
  if (tickets_.size() == most_streams) tickets_.pop_front();
  tickets_.emplace_back(fmt::format("{:02x}", fmt::join(secret, "")), io::Loop::now() + ticket_lasts);
  const std::string url = fmt::format("{}://{}/ws/ports?ticket={}", request.secure ? "wss" : "ws",
                                      request.host, tickets_.back().first);
  Response response = respond(wrap("location", json::string(url)));
  response.location = url;
  return response;
}

bool OpenStack::has_ticket(const Request& request) const {
  const auto given = request.query.find("ticket");
  if (given == request.query.end() || request.path != std::vector<std::string>{"ws", "ports"}) return false;
  return std::ranges::any_of(tickets_, [&](const auto& ticket) {
    const auto& [text, expiry] = ticket;
    return io::Loop::now() < expiry && given->second.size() == text.size() &&
           CRYPTO_memcmp(given->second.data(), text.data(), text.size()) == 0;
  });
}

Response OpenStack::open_stream(const Request& request) {
  if (request.method != Method::get) return refuse_method("GET");
  if (request.websocket_key.empty()) return refuse(400, "this path takes only a WebSocket, version 13");
  if (std::cmp_greater(streams_.use_count(), most_streams)) {
    return refuse(503, fmt::format("the limit of {} WebSockets is reached", most_streams));
  }
  if (const auto given = request.query.find("ticket"); given != request.query.end()) {
    std::erase_if(tickets_, [&](const auto& ticket) { return ticket.first == given->second; });
  }
  return {.take_stream = [this, key = request.websocket_key](std::unique_ptr<io::Stream> stream) {
    serve_websocket(*loop_, std::move(stream), key,
                    std::make_unique<PortEvents>(board().shared_from_this(), streams_, backend_->cluster));
  }};
}

}  // namespace weft::api
