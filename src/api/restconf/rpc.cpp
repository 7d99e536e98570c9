// NetVirt's RPCs. A "soft error" is its habit of reporting a refusal inside a successful reply.
#include "api/neutron/vpns.hpp"
#include "api/restconf/restconf.hpp"
#include "model/state.hpp"
#include "net/derivation.hpp"
#include "net/l3vpn/dual_stack.hpp"

namespace weft::api {
namespace {

using model::VpnType;

/// What differs between the RPCs of L3VPNs and those of EVPNs.
struct Flavour {
  VpnType type;
  std::string_view title;
  std::string_view list;
  std::string_view created;
  std::string_view deleted;
};

constexpr std::string_view all_went_well = "Operation successful with no errors";
constexpr Flavour l3_flavour{VpnType::l3, "L3VPN", "l3vpn", all_went_well, all_went_well};
constexpr Flavour l2_flavour{VpnType::l2, "EVPN", "evpn", "EVPN creation successful with no errors",
                             "Deletion of EVPN operation successful"};

struct RpcCall {
  const Backend& backend;
  Transaction& transaction;
  const json::value& input;
};

std::string soft_error(std::string_view tag, std::string_view message) {
  return fmt::format("ErrorType: PROTOCOL, ErrorTag: {}, ErrorMessage: {}", tag, message);
}

Response output(std::string_view name, json::value value) {
  return respond(wrap("output", wrap(name, std::move(value))));
}

/// Reports on items that succeed or fail one by one.
Response report(const std::vector<Result<>>& results, std::string_view success, std::string_view tag,
                bool always_soft) {
  json::array lines;
  std::string messages;
  for (const Result<>& result : results) {
    if (result) continue;
    lines.emplace_back(soft_error(tag, result.error().message));
    messages.append(messages.empty() ? "" : "; ").append(result.error().message);
  }
  if (lines.size() == results.size() && !always_soft) return {.status = 400, .body = messages, .tag = tag};
  if (lines.empty()) lines.emplace_back(success);
  return output("response", std::move(lines));
}

std::vector<Uuid> read_routers(JsonField in) {
  std::vector<Uuid> routers;
  for (const JsonField& item : in.any_of({"router-ids", "router-id", "router_ids"}).items()) {
    routers.push_back((item.json()->is_object() ? item["router-id"] : item).as<Uuid>());
  }
  return routers;
}

std::vector<Uuid> read_networks(JsonField in) {
  return in.any_of({"network-id", "network-ids", "network_ids"}).list<Uuid>();
}

template <class T>
json::array read_required_list(JsonField in) {
  if (in.items().empty()) in.refuse("is required");
  return texts_of(in.list<T>());
}

// The limits in the dual-stack specification's "Configuration impact".
Result<> check_strict_routers(const model::State& state, std::span<const Uuid> routers) {
  std::vector<net::SubnetCount> counts;
  for (const Uuid& router : routers.first(std::min<size_t>(routers.size(), 3))) {
    counts.push_back({router});
    for (const auto& [id, port] : state.ports) {
      if (port.role != model::PortRole::router_interface || port.device != router) continue;
      for (const model::FixedIp& fixed : port.fixed_ips) counts.back().add(fixed.address.family());
    }
  }
  return net::check_strict_routers(counts);
}

Result<> check_strict_networks(const model::State& state, std::span<const Uuid> networks) {
  std::vector<net::SubnetCount> counts;
  for (const Uuid& network : networks) counts.push_back({network});
  for (const auto& [id, subnet] : state.subnets) {
    if (subnet.network == networks.front()) counts.front().add(subnet.cidr.family());
  }
  return net::check_strict_networks(counts);
}

/// Checks the members that a staged VPN has just gained.
Result<> check_members(const RpcCall& call, const Uuid& id, const MemberType& type,
                       std::span<const Uuid> added) {
  if (added.empty()) return {};
  for (const Uuid& member : added) {
    if (call.transaction.documents().find(type.kind, member.to_string()) == nullptr) {
      return fail("{} {} does not exist", name_of(type.kind), member);
    }
  }
  const model::State& state = call.transaction.state();
  const model::Vpn& vpn = *state.vpns.peek(id);
  if (vpn.type == VpnType::l2) {
    if (type.kind == Kind::router) return fail("EVPN {} cannot have a router", id);
    if (vpn.networks.size() > 1) return fail("EVPN {} can have only one network", id);
    return {};
  }
  if (!call.backend.derivation.options.strict_dual_stack) return {};
  return type.kind == Kind::router ? check_strict_routers(state, vpn.routers)
                                   : check_strict_networks(state, vpn.networks);
}

/// A VPN as Neutron would have sent it.
struct NewVpn {
  Uuid id;
  std::vector<Uuid> routers;
  std::vector<Uuid> networks;
  json::value object;
};

NewVpn read_new_vpn(JsonField in, const Flavour& flavour) {
  in.allow_only({"id", "name", "tenant-id", "route-distinguisher", "import-RT", "export-RT", "router-ids",
                 "router-id", "router_ids", "network-ids", "network-id", "network_ids", "l3vni"});
  NewVpn vpn{in["id"].as<Uuid>(), read_routers(in), read_networks(in), {}};
  json::object& object = vpn.object.emplace_object();
  object["id"] = text_of(vpn.id);
  object["name"] = in["name"].text();
  object["type"] = flavour.type == VpnType::l3 ? "l3" : "l2";
  if (in["tenant-id"].given()) object["tenant_id"] = in["tenant-id"].text();
  object["route_distinguishers"] = read_required_list<Rd>(in["route-distinguisher"]);
  object["route_targets"].emplace_array();
  object["import_targets"] = read_required_list<Rt>(in["import-RT"]);
  object["export_targets"] = read_required_list<Rt>(in["export-RT"]);
  object["routers"] = texts_of(vpn.routers);
  object["networks"] = texts_of(vpn.networks);
  json::value& vni = object["vni"];
  if (const auto given = model::read_vni(in["l3vni"])) vni = given->value;
  if (flavour.type == VpnType::l2) {
    if (!vni.is_null()) in["l3vni"].refuse("is for an L3VPN");
    if (in["route-distinguisher"].items().size() > 1)
      in["route-distinguisher"].refuse("an EVPN takes only one");
  }
  return vpn;
}

Result<> create_vpn(const RpcCall& call, const json::value& item, const Flavour& flavour) {
  auto vpn = JsonField::read(item, [&](JsonField in) { return read_new_vpn(in, flavour); });
  if (!vpn) return std::unexpected(vpn.error());
  if (call.transaction.state().vpns.contains(vpn->id)) return fail("VPN {} already exists", vpn->id);
  return call.transaction.avoiding_conflicts([&] {
    Result<> result = stage_vpn(call.transaction, vpn->id, vpn->object, Author::restconf);
    if (result) result = check_members(call, vpn->id, vpn_routers, vpn->routers);
    if (result) result = check_members(call, vpn->id, vpn_networks, vpn->networks);
    return result;
  });
}

template <const Flavour& flavour>
Response create_vpns(const RpcCall& call) {
  const auto items = JsonField::read(call.input, [](JsonField in) {
    std::vector<const json::value*> found;
    for (const JsonField& item : in[flavour.list].items()) found.push_back(item.json());
    if (found.empty()) in[flavour.list].refuse("is required");
    return found;
  });
  if (!items) return refuse(400, items.error().message);
  std::vector<Result<>> results;
  for (const json::value* item : *items) {
    Result<> result = create_vpn(call, *item, flavour);
    if (!result) result = fail("{}[{}]: {}", flavour.list, results.size(), result.error().message);
    results.push_back(result);
  }
  return report(results, flavour.created, "invalid-input", flavour.type == VpnType::l2);
}

json::object describe_vpn(const RpcCall& call, const Uuid& id, const model::Vpn& vpn) {
  json::object out{{"id", text_of(id)}, {"name", vpn.name}};
  const json::object document = find_object(call.transaction.documents(), Kind::vpn, id.to_string()).value();
  if (const json::value* tenant = document.if_contains("tenant_id")) out["tenant-id"] = *tenant;
  out["route-distinguisher"] = texts_of(vpn.rds);
  out["import-RT"] = texts_of(vpn.import_targets);
  out["export-RT"] = texts_of(vpn.export_targets);
  if (!vpn.routers.empty()) out["router-ids"] = router_entries(vpn.routers);
  if (!vpn.networks.empty()) out["network-ids"] = texts_of(vpn.networks);
  if (vpn.vni) out[vpn.type == VpnType::l3 ? "l3vni" : "l2vni"] = vpn.vni->value;
  return out;
}

template <const Flavour& flavour>
Response get_vpns(const RpcCall& call) {
  const auto wanted = JsonField::read(call.input, [](JsonField in) { return in["id"].optional<Uuid>(); });
  if (!wanted) return refuse(400, wanted.error().message);
  std::map<Uuid, const model::Vpn*> found;
  for (const auto& [id, vpn] : call.transaction.state().vpns) {
    if (vpn.type == flavour.type && wanted->value_or(id) == id) found[id] = &vpn;
  }
  if (*wanted && found.empty())
    return refuse(400, fmt::format("{} {} does not exist", flavour.title, **wanted));
  json::array instances;
  for (const auto& [id, vpn] : found) instances.push_back(describe_vpn(call, id, *vpn));
  return output(fmt::format("{}-instances", flavour.list), std::move(instances));
}

template <const Flavour& flavour>
Response delete_vpns(const RpcCall& call) {
  const auto ids = JsonField::read(call.input, [](JsonField in) {
    if (in["id"].items().empty()) in["id"].refuse("is required");
    return in["id"].list<Uuid>();
  });
  if (!ids) return refuse(400, ids.error().message);
  std::vector<Result<>> results;
  for (const Uuid& id : *ids) {
    if (const model::Vpn* vpn = call.transaction.state().vpns.peek(id);
        vpn == nullptr || vpn->type != flavour.type) {
      results.emplace_back(fail("{} {} does not exist", flavour.title, id));
    } else {
      erase_vpn(call.transaction, id);
      results.emplace_back();
    }
  }
  return report(results, flavour.deleted, "invalid-value", false);
}

Result<> change_members(const RpcCall& call, const Uuid& id, const MemberType& type,
                        std::span<const Uuid> members, bool add) {
  const model::Vpn* vpn = call.transaction.state().vpns.peek(id);
  if (vpn == nullptr) return fail("VPN {} does not exist", id);
  if (add) {
    return call.transaction.avoiding_conflicts([&] {
      const Result<> edited = edit_members(call.transaction, id, type, members, true);
      return edited ? check_members(call, id, type, members) : edited;
    });
  }
  const auto& listed = type.kind == Kind::router ? vpn->routers : vpn->networks;
  for (const Uuid& member : members) {
    if (std::ranges::count(listed, member) == 0) {
      return fail("{} {} is not in VPN {}", name_of(type.kind), member, id);
    }
  }
  return edit_members(call.transaction, id, type, members, false);
}

template <const MemberType& type, bool add>
Response associate(const RpcCall& call) {
  constexpr bool routers = type.kind == Kind::router;
  const auto input = JsonField::read(call.input, [](JsonField in) {
    auto read = std::pair(in["vpn-id"].as<Uuid>(), routers ? read_routers(in) : read_networks(in));
    if (read.second.empty()) in[routers ? "router-ids" : "network-id"].refuse("is required");
    return read;
  });
  if (!input) return refuse(400, input.error().message);
  const auto& [vpn, members] = *input;
  const Result<> changed = change_members(call, vpn, type, members, add);
  if (changed) return {204};
  if (routers) return refuse(400, changed.error().message);
  return output("response", json::string(soft_error("invalid-value", changed.error().message)));
}

template <bool add>
Response change_tunnel_endpoint(const RpcCall& call) {
  const auto input = JsonField::read(call.input, [](JsonField in) {
    const auto address = in["destination-ip"].as<Ipv4>();
    const auto type = model::tunnel_type_named(in["tunnel-type"].scalar());
    if (!type) in["tunnel-type"].refuse(type.error().message);
    return std::pair(address, name_of(type.value_or(model::TunnelType::vxlan)));
  });
  if (!input) return refuse(400, input.error().message);
  const auto& [address, type] = *input;
  const std::string key = fmt::format("{} {}", address, type);
  if (!add) {
    stage_erase(call.transaction, Kind::tunnel_endpoint, key);
    return {204};
  }
  const json::object entry{{"ip-address", text_of(address)},
                           {"tunnnel-type", fmt::format("odl-interface:tunnel-type-{}", type)}};
  const auto staged = stage_set(call.transaction, Kind::tunnel_endpoint, key, entry, Author::restconf);
  return staged ? Response{204} : refuse(400, "destination-ip: " + staged.error().message);
}

IpAddress read_ipv6(JsonField in) {
  const auto address = in.as<IpAddress>();
  if (address.is_v4() || address.is_multicast()) in.refuse("must be an IPv6 unicast address");
  return address;
}

Response solicit(const Backend& backend, const json::value& input) {
  const auto solicitations = JsonField::read(input, [](JsonField in) {
    const IpAddress target = read_ipv6(in["target-ip-address"]);
    std::vector<Solicitation> all;
    for (const JsonField& item : in["interface-address"].items()) {
      all.push_back({target, item["interface"].scalar(), read_ipv6(item["src-ip-address"]),
                     item["src-mac-address"].as<Mac>()});
    }
    if (all.empty()) in["interface-address"].refuse("is required");
    return all;
  });
  if (!solicitations) return refuse(400, solicitations.error().message);
  for (const Solicitation& solicitation : *solicitations) {
    if (const auto sent = backend.send_solicitation(solicitation); !sent) {
      return refuse(400,
                    fmt::format("interface {}: {}", quote(solicitation.interface), sent.error().message));
    }
  }
  return {204};
}

using Rpc = Response (*)(const RpcCall&);

constexpr auto rpcs = std::to_array<std::pair<std::string_view, Rpc>>({
    {"createL3VPN", create_vpns<l3_flavour>},
    {"getL3VPN", get_vpns<l3_flavour>},
    {"deleteL3VPN", delete_vpns<l3_flavour>},
    {"createEVPN", create_vpns<l2_flavour>},
    {"getEVPN", get_vpns<l2_flavour>},
    {"deleteEVPN", delete_vpns<l2_flavour>},
    {"associateRouter", associate<vpn_routers, true>},
    {"dissociateRouter", associate<vpn_routers, false>},
    {"associateNetworks", associate<vpn_networks, true>},
    {"dissociateNetworks", associate<vpn_networks, false>},
    {"add-external-tunnel-endpoint", change_tunnel_endpoint<true>},
    {"remove-external-tunnel-endpoint", change_tunnel_endpoint<false>},
});

}  // namespace

json::array router_entries(std::span<const Uuid> routers) {
  json::array entries;
  for (const Uuid& router : routers) entries.push_back(wrap("router-id", text_of(router)));
  return entries;
}

bool call_rpc(const Backend& backend, std::string_view name, json::value input, const Reply& reply) {
  if (name == "send-neighbor-solicitation") {
    show(backend, reply, [&backend, given = std::move(input)] { return solicit(backend, given); });
    return true;
  }
  const auto* found = std::ranges::find(rpcs, name, &std::pair<std::string_view, Rpc>::first);
  if (found == rpcs.end()) return false;
  write(backend, reply, [&backend, rpc = found->second, given = std::move(input)](Transaction& transaction) {
    return rpc({backend, transaction, given});
  });
  return true;
}

}  // namespace weft::api
