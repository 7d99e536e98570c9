// Requests, one a line, to an empty site: `METHOD PATH BODY`. None may fail inside Weft, and all that is
// stored must derive and load again. Nothing here is given to BGP, so no address in a body is ever dialled.
#include "api/handlers.hpp"
#include "api/json.hpp"
#include "fuzz.hpp"
#include "net/derivation.hpp"
#include "south/bgp/speaker.hpp"
#include "south/switch/switches.hpp"

namespace weft::fuzz {
namespace {

namespace json = boost::json;

class MemoryStore : public store::Store {
 public:
  Result<> load(const Visit& /*visit*/) override { return {}; }
  void commit(std::vector<model::Record> records, OnCommit done) override {
    for (const model::Record& record : records) or_throw(model::apply(reloaded_, record));
    done_ = std::move(done);
  }
  void finish() {
    while (done_) std::exchange(done_, {})({});
  }

 private:
  model::State reloaded_;
  OnCommit done_;
};

struct Nobody : south::SwitchObserver {
  void host_seen(HostId /*id*/, const model::Host& /*host*/) override {}
  void host_connected(HostId /*id*/, bool /*connected*/) override {}
  void plugs_replaced(HostId /*id*/, const south::Plugs& /*all*/) override {}
  void plug_changed(HostId /*id*/, const Uuid& /*port*/, std::optional<OfPort> /*ofport*/) override {}
  void bfd_changed(HostId /*id*/, Ipv4 /*peer*/, std::optional<bool> /*up*/) override {}
  void packet_in(HostId /*id*/, const of::PacketIn& /*packet*/) override {}
  bool for_each_entry(HostId /*id*/, const south::EntryVisitor& /*visit*/) override { return true; }
  std::optional<model::HostSetup> setup_of(HostId /*id*/) override { return std::nullopt; }
};

/// What the API insists on having. Its loop never runs.
struct Idle {
  io::Loop loop;
  Nobody nobody;
  model::State state;
  Endpoint any_port{address("127.0.0.1"), 0};
  std::unique_ptr<south::Switches> switches =
      south::Switches::open(loop, {any_port, any_port}, nobody).value();
  std::unique_ptr<south::Speaker> speaker =
      south::Speaker::open(loop, any_port, state.rib, {.for_each_advertisement = [](const auto&) {}});
};

std::string id(uint8_t number) { return Uuid{{number}}.to_string(); }

api::Request request_in(std::string_view line) {
  const auto take_word = [&] {
    const std::string_view word = line.substr(0, line.find(' '));
    line.remove_prefix(std::min(word.size() + 1, line.size()));
    return word;
  };
  constexpr auto methods = std::to_array<std::string_view>({"GET", "POST", "PUT", "PATCH", "DELETE"});
  api::Request request{static_cast<api::Method>(std::ranges::find(methods, take_word()) - methods.begin())};
  for (const std::string_view segment : split(take_word(), '/')) request.path.emplace_back(segment);
  request.body = line;
  return request;
}

std::string post(std::string_view collection, std::string_view name, json::object object) {
  return fmt::format("POST neutron/{} {}\n", collection, json::serialize(api::wrap(name, std::move(object))));
}

}  // namespace

void run(ByteView input) {
  static Idle idle;
  model::State state;
  model::Documents documents;
  net::Derivation derivation(state, {});
  state.hosts.set({1}, {.names = {"host"}, .tep = Ipv4{{192, 0, 2, 1}}, .provider_ports = {{"wire", {900}}}});
  state.plugs.set({{1}, Uuid{{3}}}, {{3}, 1});
  MemoryStore store;
  store::Writer writer(state, documents, store,
                       {.conflicts = [&] { return derivation.conflicts(); }, .on_applied = [] {}});
  const views::Backend backend{.state = state,
                               .documents = documents,
                               .writer = writer,
                               .derivation = derivation,
                               .switches = *idle.switches,
                               .speaker = *idle.speaker,
                               .when_settled = [](const auto& task) { task(); },
                               .send_solicitation = [](const auto&) { return Result<>(); }};
  for (const std::string_view line : split(chars_of(input), '\n')) {
    const api::Request request = request_in(line);
    if (request.path.empty()) continue;
    size_t replies = 0;
    const auto serve = request.path.front() == "neutron" ? api::serve_neutron : api::serve_restconf;
    serve(backend, request, api::Segments(request.path).subspan(1), [&](const api::Response& response) {
      require(response.status < 500 || response.status == 501, response.body);
      ++replies;
    });
    store.finish();
    require(replies == 1, "a request has one reply");
    state.engine.run();
  }
}

std::vector<Bytes> seeds() {
  using json::array;
  using json::object;
  const auto one = [](object item) { return array(1, std::move(item)); };
  const std::string subnet =
      post("networks", "network", {{"id", id(1)}, {"mtu", 1400}}) +
      post("subnets", "subnet",
           {{"id", id(2)},
            {"network_id", id(1)},
            {"cidr", "10.0.0.0/24"},
            {"dns_nameservers", "10.0.0.9"},
            {"host_routes", one({{"destination", "10.9.0.0/16"}, {"nexthop", "10.0.0.3"}})}});
  const std::string port = post("ports", "port",
                                {{"id", id(3)},
                                 {"network_id", id(1)},
                                 {"security_groups", id(6)},
                                 {"fixed_ips", one({{"ip_address", "10.0.0.3"}})},
                                 {"allowed_address_pairs", one({{"ip_address", "10.0.0.64/26"}})},
                                 {"extra_dhcp_opts", one({{"opt_name", "mtu"}, {"opt_value", "1300"}})}});
  const std::string router =
      post("routers", "router",
           {{"id", id(4)}, {"routes", one({{"destination", "10.8.0.0/16"}, {"nexthop", "10.0.0.3"}})}}) +
      post("ports", "port",
           {{"id", id(5)},
            {"network_id", id(1)},
            {"device_id", id(4)},
            {"device_owner", "network:router_interface"},
            {"fixed_ips", one({{"ip_address", "10.0.0.1"}})}});
  const std::string group = post("security-groups", "security_group",
                                 {{"id", id(6)},
                                  {"security_group_rules", one({{"direction", "ingress"},
                                                                {"protocol", "tcp"},
                                                                {"port_range_min", 20},
                                                                {"port_range_max", 90},
                                                                {"remote_group_id", id(6)}})}});
  const std::string vpn = post("bgpvpns", "bgpvpn",
                               {{"id", id(7)},
                                {"route_distinguishers", "100:1"},
                                {"route_targets", "192.0.2.1:1"},
                                {"routers", id(4)}});
  const std::string gateway =
      post("l2-gateways", "l2_gateway",
           {{"id", id(8)},
            {"devices",
             one({{"device_name", "tor"}, {"interfaces", one({{"name", "p1"}, {"segmentation_id", 5}})}})}});
  const std::string rpc = "POST restconf/operations/neutronvpn:";
  const std::string bgp = "restconf/config/ebgp:bgp";
  const std::vector<std::string> texts{
      subnet + port + group + "DELETE neutron/security-groups/" + id(6),
      subnet + port + router + vpn + "GET restconf/config/odl-fib:fibEntries",
      subnet + "PUT neutron/networks/" + id(1) +
          R"( {"network":{"provider:network_type":"flat","provider:physical_network":"wire"}})",
      gateway + "GET neutron/l2-gateways",
      rpc + R"(createL3VPN {"input":{"l3vpn":[{"id":")" + id(7) +
          R"(","route-distinguisher":[100:1],"import-RT":[100:1],"export-RT":[100:1],}]}})" + "\n" + rpc +
          "getL3VPN",
      subnet + vpn + rpc + R"(associateNetworks {"input":{"vpn-id":")" + id(7) + R"(","network-id":[")" +
          id(1) + R"("]}})",
      "POST " + bgp + R"( {"as-id":{"local-as":100}})" + "\nPUT " + bgp +
          R"(/neighbors/192.0.2.9 {"neighbors":[{"address":"192.0.2.9","remote-as":100,)" +
          R"("address-families":[{"afi":2,"safi":128}]}]})" + "\nGET " + bgp + "\nDELETE " + bgp,
      std::string(R"(POST rests/data/itm:transport-zones {"transport-zone":[{"zone-name":"z",)"
                  R"("vteps":[{"dpn-id":1,"ip-address":"192.0.2.1"}]}]})"),
  };
  std::vector<Bytes> all;
  all.reserve(texts.size());
  for (const std::string& text : texts) all.push_back(bytes_of(text));
  return all;
}

}  // namespace weft::fuzz
