// Networks and their subnets.
#include <algorithm>

#include "net/core/schema/shared.hpp"

namespace weft::model {
namespace {

void refuse_several_segments(JsonField in, Network& /*network*/) {
  if (in.items().size() > 1) in.refuse_unsupported("a network of several segments is not implemented");
}

void parse_segment(JsonField in, Network& network) {
  using enum NetworkType;
  const std::vector<JsonField> segments = in.parent()["segments"].items();
  const JsonField segment = segments.empty() ? in.parent() : segments.front();
  const JsonField id = segment["provider:segmentation_id"];
  network.type = segment["provider:network_type"].choice<NetworkType>(
      {{"vxlan", vxlan}, {"geneve", vxlan}, {"gre", vxlan}, {"local", vxlan}, {"vlan", vlan}, {"flat", flat}},
      vxlan);
  for (const std::string_view name : {"geneve", "gre", "local"}) {
    if (segment["provider:network_type"].text() == name) network.other_overlay = name;
  }
  if (!network.other_overlay.empty()) {
    const uint32_t number = id.optional_number<uint32_t>().value_or(0);
    if (number != 0 && number < first_internal_vni.value) network.segmentation_id = number;
  } else if (network.type == vxlan) {
    if (const auto vni = read_vni(id)) network.segmentation_id = vni->value;
  } else {
    segment["provider:physical_network"].require();
    network.physical_network = segment["provider:physical_network"].text();
    network.mtu = 1500;
    if (network.type == vlan) network.segmentation_id = id.number<uint32_t>(1, highest_vlan);
  }
}

void parse_mtu(JsonField in, Network& network) {
  // Old Neutron sends zero for "not set". 68 is IPv4's least (RFC 791).
  if (!in.given() || in.scalar() == "0") return;
  if (const auto mtu = parse_number<uint64_t>(in.scalar()); mtu && (*mtu < 68 || *mtu > UINT16_MAX))
    in.refuse_unsupported("must be a whole number from 68 to 65535");
  network.mtu = in.number<uint16_t>(68);
}

void add_network_defaults(const Uuid& /*id*/, json::value& object) {
  if (const auto network = JsonField::read(object, network_fields)) object.as_object()["mtu"] = network->mtu;
  if (!object.as_object().contains("segments")) object.as_object().emplace("provider:network_type", "vxlan");
}

std::optional<uint64_t> vni_in(const Item& entry) {
  return entry["vni"].number(1, first_internal_vni.value - 1);
}

/// VNIs are picked far above those that Neutron is usually given, and from the name, so that two sites that
/// stretch a network are likely to agree.
void pick_vnis(Draft& draft, const std::vector<Object*>& networks) {
  constexpr uint32_t span = 0x100000;
  HashSet<uint64_t> taken;
  const auto has_vni = [](Kind kind) { return std::ranges::count(resource_of(kind).keys, "vni") != 0; };
  for (const auto& [key, object] : draft.catalog().objects()) {
    if (!has_vni(object.kind)) continue;
    if (const auto vni = vni_in(object.at)) taken.insert(*vni);
    if (!object.stored) continue;
    json::object stored = describe(draft.catalog(), object, *object.stored);
    if (stored.contains("vni")) taken.insert(stored["vni"].as_uint64());
  }
  for (Object* network : networks) {
    uint64_t vni = first_internal_vni.value - 1 - hash_of(network->label) % span;
    while (!taken.insert(vni).second) --vni;
    network->wanted["provider:segmentation_id"] = vni;
  }
}

/// True if it needs a VNI picked.
bool read_network(Object& network) {
  const Item& in = network.at;
  json::object& out = network.wanted;
  const bool overlay = !in["physical_network"].given();
  if (const Item allowed = in["tenant_prefixes"]; allowed.given()) {
    if (out["router:external"] != true) allowed.refuse("is for an external network");
    out[tenant_prefixes_field] = allowed.list<Prefix>();
  }
  out["mtu"] = in["mtu"].number(68, UINT16_MAX).value_or(overlay ? Network().mtu : 1500);
  if (!overlay) {
    if (in["vni"].given()) in["vni"].refuse("a network on a physical_network has no VNI");
    out["provider:network_type"] = in["vlan"].given() ? "vlan" : "flat";
    put(out, "provider:physical_network", in["physical_network"].text());
    put(out, "provider:segmentation_id", in["vlan"].number(1, highest_vlan));
    return false;
  }
  if (in["vlan"].given()) in["vlan"].refuse("needs a physical_network");
  out["provider:network_type"] = "vxlan";
  put(out, "provider:segmentation_id", vni_in(in));
  if (in["vni"].given()) return false;
  if (!network.stored) return true;
  const Network old = network_fields.of(*network.stored);
  if (old.type != NetworkType::vxlan) return true;
  put(out, "provider:segmentation_id", old.segmentation_id);
  return false;
}

void read_networks(Draft& draft) {
  std::vector<Object*> without_vni;
  for (Object* network : draft.declared(Kind::network)) {
    draft.read_entry(*network);
    if (read_network(*network)) without_vni.push_back(network);
  }
  pick_vnis(draft, without_vni);
}

void describe_network(const Network& network, Description& shown) {
  const bool overlay = network.type == NetworkType::vxlan;
  if (!overlay) shown.out["physical_network"] = network.physical_network;
  put(shown.out, overlay ? "vni" : "vlan", network.segmentation_id);
  if (network.mtu != (overlay ? Network().mtu : 1500)) shown.out["mtu"] = network.mtu;
  if (!network.external || !network.tenant_prefixes) return;
  json::array& allowed = list_in(shown.out, "tenant_prefixes");
  for (const Prefix& prefix : *network.tenant_prefixes) allowed.emplace_back(prefix.to_string());
}

void check_ip_version(JsonField in, Subnet& subnet) {
  if (parse_ip_version(in, subnet.cidr.family()) != subnet.cidr.family()) in.refuse("does not match cidr");
}

std::optional<IpAddress> first_address(const Prefix& cidr) {
  if (cidr.is_host()) return std::nullopt;
  Bytes bytes(cidr.address().bytes().begin(), cidr.address().bytes().end());
  bytes.back() |= 1;
  return IpAddress(cidr.family(), bytes);
}

void parse_gateway_ip(JsonField in, Subnet& subnet) {
  subnet.gateway = in.json() != nullptr ? in.optional<IpAddress>() : first_address(subnet.cidr);
  if (subnet.gateway) require_family(in, subnet.gateway->family(), subnet.cidr.family());
}

template <Ipv6Mode Subnet::* member>
void parse_ipv6_mode(JsonField in, Subnet& subnet) {
  using enum Ipv6Mode;
  const auto mode = in.choice<Ipv6Mode>(
      {{"slaac", slaac}, {"dhcpv6-stateless", dhcpv6_stateless}, {"dhcpv6-stateful", dhcpv6_stateful}},
      unset);
  if (mode != unset && subnet.cidr.family() == IpFamily::v4) in.refuse("is for IPv6 subnets only");
  // RFC 4862 section 5.5.3 (d).
  if ((mode == slaac || mode == dhcpv6_stateless) && subnet.cidr.length() != 64)
    in.refuse("needs a /64 cidr");
  subnet.*member = mode;
}

void parse_host_routes(JsonField in, Subnet& subnet) {
  subnet.host_routes = parse_routes(in.at_most(1024));
  for (const StaticRoute& route : subnet.host_routes)
    require_family(in, route.destination.family(), subnet.cidr.family());
}

void add_subnet_defaults(const Uuid& /*id*/, json::value& object) {
  const auto subnet = JsonField::read(object, subnet_fields);
  if (!subnet) return;
  object.as_object()["cidr"] = subnet->cidr.to_string();
  object.as_object()["ip_version"] = static_cast<int>(subnet->cidr.family());
  object.as_object()["gateway_ip"] = json_or_null(subnet->gateway);
}

void link_subnet(Catalog& catalog, Object& object) {
  const Subnet subnet = subnet_fields.of(*object.stored);
  catalog.stored_prefixes[subnet.network].push_back(subnet.cidr);
}

json::array read_pools(const Item& in, const Prefix& cidr) {
  json::array pools;
  for (const Item& item : in.items()) {
    const auto text = item.text();
    if (!text) continue;
    const auto ends = split(*text, '-');
    const auto first = IpAddress::parse(ends.empty() ? "" : ends.front());
    const auto last = IpAddress::parse(ends.size() == 2 ? ends.back() : "");
    if (first && last && *first <= *last && cidr.contains(*first) && cidr.contains(*last)) {
      pools.push_back(json::object{{"start", first->to_string()}, {"end", last->to_string()}});
    } else {
      item.refuse(fmt::format("{} is not FIRST-LAST inside {}", quote(*text), cidr));
    }
  }
  return pools;
}

void read_subnet(Object& subnet, const Object& network) {
  const Item& in = subnet.at;
  json::object& out = subnet.wanted;
  const Item given = in.is_mapping() ? in["cidr"].required() : in;
  const auto cidr = given.prefix();
  if (cidr && !given.text()->contains('/')) given.refuse("needs a prefix length, such as /24 or /64");
  out["network_id"] = network.key;
  const auto mode = in["ipv6"].choice({"slaac", "dhcpv6-stateless", "dhcpv6-stateful"});
  put(out, "ipv6_address_mode", mode);
  if (in["router_advertisements"].boolean(true)) put(out, "ipv6_ra_mode", mode);
  if (in["router_advertisements"].given()) in["ipv6"].required();
  out["host_routes"] = read_routes(in["routes"]);
  const auto gateway = in["gateway"].is("none") ? std::nullopt : in["gateway"].as<IpAddress>();
  if (in["gateway"].given()) out["gateway_ip"] = json_or_null(gateway);
  if (!cidr) return;
  out["cidr"] = cidr->to_string();
  out["ip_version"] = static_cast<int>(cidr->family());
  out["allocation_pools"] = read_pools(in["pool"], *cidr);
  if (gateway && !cidr->contains(*gateway) && !gateway->is_link_local() &&
      subnet.stored_text("gateway_ip") != gateway->to_string()) {
    in["gateway"].refuse(fmt::format("{} is outside {}", *gateway, *cidr));
  }
  if (Draft::check(Kind::subnet, subnet.key, out, in)) put(out, "gateway_ip", Range::of(subnet, out).gateway);
}

void refuse_overlaps(const std::vector<Range>& ranges) {
  const auto is_new = [](const Range& range) {
    return range.subnet->is_declared() && range.subnet->stored_text("cidr") != range.cidr.to_string();
  };
  const Range* widest = nullptr;
  for (const Range& range : ranges) {
    if (widest == nullptr || !widest->cidr.overlaps(range.cidr)) {
      widest = &range;
    } else if (is_new(range) || is_new(*widest)) {
      const Range& culprit = is_new(range) ? range : *widest;
      const Range& other = is_new(range) ? *widest : range;
      culprit.subnet->at.refuse(
          fmt::format("{} overlaps {} of {}{}", culprit.cidr, other.cidr, other.subnet->title(),
                      other.subnet->is_declared() ? "" : ", which is not in the files"));
    }
  }
}

void read_subnets(Draft& draft) {
  HashMap<std::string_view, Object*> by_name;
  for (Object* subnet : draft.declared(Kind::subnet)) by_name[subnet->label] = subnet;
  for (const Object* network : draft.declared(Kind::network)) {
    if (network->at["subnets"].is_faulty()) draft.addresses.doubtful.insert(network);
    for (const Item& entry : network->at["subnets"].entries()) {
      Object* subnet = std::exchange(by_name[entry.key()], nullptr);
      if (subnet == nullptr) continue;
      draft.read_entry(*subnet);
      read_subnet(*subnet, *network);
      if (subnet->at.is_faulty()) {
        draft.addresses.doubtful.insert(network);
      } else {
        draft.addresses.ranges[network->key].push_back(Range::of(*subnet, subnet->wanted));
      }
    }
  }
  for (const auto& [key, object] : draft.catalog().objects()) {
    if (object.kind != Kind::subnet || object.is_declared() || object.doomed) continue;
    const Uuid network = subnet_fields.of(*object.stored).network;
    draft.addresses.ranges[network.to_string()].push_back(Range::of(object, *object.stored));
  }
  for (auto& [network, ranges] : draft.addresses.ranges) {
    std::ranges::stable_sort(ranges, {}, &Range::cidr);
    refuse_overlaps(ranges);
  }
}

void describe_subnet(const Subnet& subnet, Description& shown) {
  using enum Ipv6Mode;
  shown.out["network"] = shown.label(Kind::network, subnet.network);
  shown.out["gateway"] = subnet.gateway ? subnet.gateway->to_string() : "none";
  if (const auto mode = subnet.address_mode != unset ? subnet.address_mode : subnet.ra_mode; mode != unset) {
    constexpr std::array words{"", "slaac", "dhcpv6-stateless", "dhcpv6-stateful"};
    shown.out["ipv6"] = words.at(static_cast<size_t>(mode));
    if (subnet.ra_mode == unset) shown.out["router_advertisements"] = false;
  }
  json::array pools;
  for (const auto& [first, last] : Range::of(*shown.object, *shown.document).pools)
    pools.emplace_back(fmt::format("{}-{}", first, last));
  shown.list("pool", std::move(pools));
  shown.list("routes", show_routes(subnet.host_routes));
}

void write_subnet(Export& out, const Object& subnet, json::object& entry, json::object& file) {
  const std::string network(entry.at("network").as_string());
  // One owner's subnet may be on another's network.
  if (!mapping_in(file, "networks").contains(network))
    out.add(*out.catalog().labelled(Kind::network, network), file);
  entry = without(entry, "network");
  out.place(subnet, entry, mapping_in(mapping_in(file, "networks"), network));
}

}  // namespace

// Lists have limits because each item becomes flows or routes, often on many hosts.
const Fields<Network> network_fields{
    .all = {custom_field("segments", "", "array", refuse_several_segments), name_field(&Network::name),
            field("admin_state_up", "enabled", &Network::admin_up, {.filled = true}),
            custom_field("provider:network_type", "", "string", parse_segment),
            custom_field<Network>("provider:segmentation_id", "", "integer"),
            custom_field<Network>("provider:physical_network", "physical_network", "string"),
            custom_field("mtu", "mtu", "integer", parse_mtu),
            field("router:external", "external", &Network::external, {.filled = false}),
            field("port_security_enabled", "port_security", &Network::port_security, {.filled = true}),
            field(tenant_prefixes_field, "", &Network::tenant_prefixes, {.most = 1024, .kept = true}),
            field("weft:ipv4_address_scope", "", &Network::ipv4_scope),
            field("weft:ipv6_address_scope", "", &Network::ipv6_scope), qos_field(&Network::qos_policy),
            field("dns_domain", "domain", &Network::domain, {.added = true}, parse_dns_name),
            field("weft:dns_domain", "", &Network::cloud_domain, {.added = true}, parse_dns_name)},
    .describe = describe_network};

const Fields<Subnet> subnet_fields{
    .all = {name_field(&Subnet::name), field("network_id", "", &Subnet::network),
            field("cidr", "cidr", &Subnet::cidr, {.read_by_hook = true}),
            custom_field("ip_version", "", "integer", check_ip_version),
            custom_field("gateway_ip", "gateway", "string", parse_gateway_ip),
            field("enable_dhcp", "dhcp", &Subnet::dhcp, {.filled = true}),
            custom_field("ipv6_ra_mode", "ipv6", "string", parse_ipv6_mode<&Subnet::ra_mode>,
                         {.filled = nullptr}),
            custom_field("ipv6_address_mode", "ipv6", "string", parse_ipv6_mode<&Subnet::address_mode>,
                         {.filled = nullptr}),
            field("dns_nameservers", "dns", &Subnet::dns_servers,
                  {.most = 64, .filled = json::array(), .dispensable = true}),
            custom_field("host_routes", "routes", "array", parse_host_routes,
                         {.filled = json::array(), .dispensable = true})},
    .describe = describe_subnet};

std::vector<Resource> network_resources() {
  return {{.kind = Kind::network,
           .name = "network",
           .codec = stored_in(&State::networks, network_fields),
           .collection = "networks",
           .add_defaults = add_network_defaults,
           .layout = Layout::named,
           .section = "networks",
           .keys = {"subnets", "vni", "physical_network", "vlan", "mtu", "external", "tenant_prefixes",
                    "port_security"},
           .read_all = read_networks},
          {.kind = Kind::subnet,
           .name = "subnet",
           .codec = stored_in(&State::subnets, subnet_fields),
           .collection = "subnets",
           .add_defaults = add_subnet_defaults,
           .layout = Layout::named,
           .parent = Kind::network,
           .section = "subnets",
           .keys = {"cidr", "gateway", "dhcp", "ipv6", "router_advertisements", "pool"},
           .main_key = "cidr",
           .export_order = {"network"},
           .link = link_subnet,
           .read_all = read_subnets,
           .write = write_subnet}};
}

std::optional<Vni> read_vni(JsonField in) {
  const uint32_t number = in.optional_number<uint32_t>(0, highest_vni.value).value_or(0);
  if (number >= first_internal_vni.value) {
    in.refuse_unsupported(fmt::format("VNIs from {} up are kept for Weft's own use", first_internal_vni));
  }
  return number != 0 ? std::optional(Vni{number}) : std::nullopt;
}

bool network_flag(const Object& network, std::string_view name, bool Network::* flag) {
  return network.is_declared() ? network.wanted.at(name).as_bool() : network_fields.of(*network.stored).*flag;
}

void require_external(const Draft& draft, const Object& network, const Item& in, const Object& user) {
  if (!network_flag(network, "router:external", &Network::external) && !draft.is_locked(user) &&
      !network.at.is_faulty())
    in.refuse(fmt::format("{} needs external: true", network.title()));
}

}  // namespace weft::model
