// The stored form of the durable observations, in both directions.
#include <boost/json/serialize.hpp>

#include "model/schema/fields.hpp"

namespace weft::model {
namespace {

boost::json::object json_of(const Host& host) {
  boost::json::array ports;
  for (const auto& [network, port] : host.provider_ports) {
    ports.push_back(boost::json::object{{"network", network}, {"ofport", port.value}});
  }
  boost::json::object out{{"names", boost::json::array(host.names.begin(), host.names.end())},
                          {"transport_zone", host.transport_zone},
                          {"answers_nd", host.answers_nd},
                          {"provider_ports", std::move(ports)}};
  if (host.tep) out["tep"] = host.tep->to_string();
  if (host.address) out["address"] = host.address->to_string();
  if (host.limits_zones) out["limits_zones"] = true;
  if (host.userspace) out["userspace"] = true;
  if (host.vhost_user) out["vhost_user"] = true;
  if (host.mpls_over_udp) out["mpls_over_udp"] = true;
  if (!host.uplinks_down.empty())
    out["uplinks_down"] = boost::json::array(host.uplinks_down.begin(), host.uplinks_down.end());
  return out;
}

boost::json::object json_of(const Plug& plug) {
  return {{"ofport", plug.ofport.value}, {"serial", plug.serial}};
}

boost::json::object json_of(const LearntAddress& learnt) {
  boost::json::object out{
      {"mac", learnt.mac.to_string()}, {"plug_serial", learnt.plug_serial}, {"created", learnt.created}};
  if (learnt.port) out["port"] = learnt.port->to_string();
  return out;
}

boost::json::object json_of(const Vtep& vtep) {
  boost::json::object out{{"ha_id", vtep.ha_id},
                          {"ports", boost::json::array(vtep.ports.begin(), vtep.ports.end())}};
  if (vtep.tep) out["tep"] = vtep.tep->to_string();
  return out;
}

boost::json::object json_of(const VtepMac& seen) {
  boost::json::object out{{"serial", seen.serial}};
  if (seen.address) out["address"] = seen.address->to_string();
  return out;
}

template <class K, class V>
Record record_of(Kind kind, const Input<K, V>& table, const K& key) {
  Record record{kind, key_text(key)};
  if (const V* value = table.peek(key)) record.text = boost::json::serialize(json_of(*value));
  return record;
}

// A switch chose this text, so it has no limit: whatever was stored must load.
std::string reported_text(JsonField in) {
  if (in.given() && in.json()->is_string()) return std::string(in.json()->get_string());
  return std::string(in.text());
}

Host read_host(JsonField in) {
  Host host;
  for (const JsonField& name : in["names"].items()) host.names.push_back(reported_text(name));
  if (host.names.empty()) in["names"].refuse("is required");
  host.tep = in["tep"].optional<Ipv4>();
  host.transport_zone = reported_text(in["transport_zone"]);
  host.answers_nd = in["answers_nd"].boolean(false);
  host.address = in["address"].optional<IpAddress>();
  host.limits_zones = in["limits_zones"].boolean(false);
  host.userspace = in["userspace"].boolean(false);
  host.vhost_user = in["vhost_user"].boolean(false);
  host.mpls_over_udp = in["mpls_over_udp"].boolean(false);
  for (const JsonField& name : in["uplinks_down"].items()) host.uplinks_down.push_back(reported_text(name));
  for (const JsonField& item : in["provider_ports"].items()) {
    host.provider_ports[reported_text(item["network"])] = {item["ofport"].number<uint32_t>()};
  }
  return host;
}

Plug read_plug(JsonField in) { return {{in["ofport"].number<uint32_t>()}, in["serial"].number<uint64_t>()}; }

LearntAddress read_learnt(JsonField in) {
  return {.mac = in["mac"].as<Mac>(),
          .port = in["port"].optional<Uuid>(),
          .plug_serial = in["plug_serial"].number<uint64_t>(),
          .created = static_cast<int64_t>(in["created"].number<uint64_t>())};
}

Vtep read_vtep(JsonField in) {
  Vtep vtep{.tep = in["tep"].optional<Ipv4>(), .ha_id = reported_text(in["ha_id"])};
  for (const JsonField& port : in["ports"].items()) vtep.ports.push_back(reported_text(port));
  return vtep;
}

VtepMac read_vtep_mac(JsonField in) {
  return {in["address"].optional<IpAddress>(), in["serial"].number<uint64_t>()};
}

uint64_t read_revision(JsonField in) { return in["revision"].number<uint64_t>(); }

}  // namespace

std::vector<Resource> observed_resources() {
  return {{Kind::host, "host", parsed_into(&State::hosts, read_host)},
          {Kind::plug, "plug", parsed_into(&State::plugs, read_plug)},
          {Kind::learnt, "learnt", parsed_into(&State::learnt, read_learnt)},
          {Kind::vtep, "vtep", parsed_into(&State::vteps, read_vtep)},
          {Kind::vtep_mac, "vtep-mac", parsed_into(&State::vtep_macs, read_vtep_mac)},
          {Kind::history, "history", parsed_into(&State::history, read_revision)},
          {Kind::allocation, "allocation"}};
}

Record host_record(const State& state, HostId host) { return record_of(Kind::host, state.hosts, host); }

Record plug_record(const State& state, const std::pair<HostId, Uuid>& key) {
  return record_of(Kind::plug, state.plugs, key);
}

Record learnt_record(const State& state, const std::pair<Uuid, IpAddress>& key) {
  return record_of(Kind::learnt, state.learnt, key);
}

Record vtep_record(const State& state, const std::string& name) {
  return record_of(Kind::vtep, state.vteps, name);
}

Record vtep_mac_record(const State& state, const VtepMacKey& key) {
  return record_of(Kind::vtep_mac, state.vtep_macs, key);
}

}  // namespace weft::model
